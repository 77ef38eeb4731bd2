// NumPy's .npy: a signature, a version, the length of a header, the header as a Python dict, then the samples.
// An .npz is a zip archive of such files.
#include <zip.h>

#include <algorithm>
#include <cmath>

#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

// The text between `open` and `close` that follows a key; empty if there is none.
std::string_view value_of(std::string_view header, std::string_view key, char open, char close) {
  const std::size_t first = header.find(open, header.find(':', header.find(key)));
  if (first == std::string_view::npos) return {};
  return header.substr(first + 1, header.find(close, first + 1) - first - 1);
}

struct Header {
  std::string type, shape;
  bool fortran_order;
  std::size_t bytes;

  bool is_real() const { return type.size() == 3 && type.find_first_of("fiu") == 1 && type.find_first_of("1248") == 2; }

  // Beyond two dimensions, those of one element are left out.
  std::vector<double> sizes() const {
    std::vector<double> all = parse_numbers(trim(shape, ", ")).value_or(std::vector<double>());
    if (all.size() > 2) all.erase(std::remove(all.begin(), all.end(), 1), all.end());
    return all;
  }
};

Header header_of(const std::string& name, std::string_view bytes) {
  const auto truncated = [&] { return Error(name, " is truncated inside its .npy header."); };
  if (bytes.size() < 12) throw truncated();
  const std::size_t length_bytes = bytes[6] == 1 ? 2 : 4, start = 8 + length_bytes;
  const auto length = static_cast<std::size_t>(decode_samples(bytes.substr(8, length_bytes), {'u', length_bytes})[0]);
  if (bytes.size() < start + length) throw truncated();
  const std::string_view text = bytes.substr(start, length);
  return {std::string(value_of(text, "descr", '\'', '\'')), std::string(value_of(text, "shape", '(', ')')),
          text.find("True") != std::string_view::npos, start + length};
}

// A matrix among the samples: where it starts, and the steps between its rows and its columns.
struct Slice {
  std::size_t first = 0, row_step = 0, column_step = 0;
};

// `index` has a number for each dimension before the last two.
Slice slice_of(const std::string& name, const Header& header, const std::string& index) {
  const std::vector<double> sizes = header.sizes();
  const std::size_t rank = sizes.size();
  std::vector<std::size_t> steps(rank, 1);
  for (std::size_t n = 1; n < rank; ++n) {
    if (header.fortran_order)
      steps[n] = steps[n - 1] * static_cast<std::size_t>(sizes[n - 1]);
    else
      steps[rank - 1 - n] = steps[rank - n] * static_cast<std::size_t>(sizes[rank - n]);
  }
  std::vector<double> picked = index.empty() ? std::vector<double>() : parse_numbers(index).value_or(std::vector{-1.0});
  while (picked.size() > rank - 2 && picked.back() == 0) picked.pop_back();  // for dimensions of one element
  Slice slice{0, steps[rank - 2], steps[rank - 1]};
  bool valid = picked.size() == rank - 2;
  for (std::size_t n = 0; valid && n < picked.size(); ++n) {
    valid = picked[n] >= 0 && picked[n] < sizes[n] && picked[n] == std::floor(picked[n]);
    if (valid) slice.first += static_cast<std::size_t>(picked[n]) * steps[n];
  }
  if (valid) return slice;
  throw Error(name, " holds an array of shape (", header.shape, ")",
              index.empty() ? "" : ", which has no model " + index,
              ". Pick one by its leading indices, counted from 0, as in ", name, rank > 2 ? ":" : "",
              join(std::vector<std::string>(rank - 2, "0"), ","));
}

class Archive {
 public:
  explicit Archive(const InputFile& file) : path_(file.path()) {
    zip_source_t* source = zip_source_buffer_create(file.bytes().data(), file.bytes().size(), 0, nullptr);
    if (source != nullptr) archive_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (archive_) return;
    zip_source_free(source);
    throw damaged();
  }

  // The names of the .npy members, without that ending.
  std::vector<std::string> arrays() const {
    std::vector<std::string> names;
    for (zip_int64_t n = 0; n < zip_get_num_entries(archive_.get(), 0); ++n) {
      const char* entry = zip_get_name(archive_.get(), n, 0);
      const std::string name = entry != nullptr ? entry : "";
      if (name.size() > 4 && name.substr(name.size() - 4) == ".npy") names.push_back(name.substr(0, name.size() - 4));
    }
    return names;
  }

  // At least `wanted` bytes, or all. Reading to the end verifies the checksum.
  std::string read(const std::string& array, std::size_t wanted = SIZE_MAX) const {
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> member(
        zip_fopen(archive_.get(), (array + ".npy").c_str(), 0), zip_fclose);
    std::string content;
    std::array<char, 1 << 16> block{};
    for (zip_int64_t count = 1; count > 0 && content.size() < wanted; content.append(block.data(), count))
      if (!member || (count = zip_fread(member.get(), block.data(), block.size())) < 0) throw damaged();
    return content;
  }

 private:
  Error damaged() const { return Error(path_, " is a truncated or damaged zip archive."); }

  std::string path_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> archive_{nullptr, zip_discard};
};

}  // namespace

FileArray read_npy(const std::string& name, std::string_view bytes, const std::string& index) {
  const Header header = header_of(name, bytes);
  if (!header.is_real())
    throw Error(name, " holds values of type '", header.type,
                "'. A model is real: save it as float32, float64 or integers.");
  const std::vector<double> sizes = header.sizes();
  if (sizes.size() < 2 || *std::min_element(sizes.begin(), sizes.end()) < 1)
    throw Error(name, " holds an array of shape (", header.shape, "), and a model has two dimensions.");
  const SampleType type{header.type[1], static_cast<std::size_t>(header.type[2] - '0'), header.type[0] == '>'};
  const std::string_view samples = bytes.substr(header.bytes);
  require_promised_size(name, samples, type, sizes);

  const Slice slice = slice_of(name, header, index);
  const auto rows = static_cast<std::size_t>(sizes[sizes.size() - 2]), columns = static_cast<std::size_t>(sizes.back());
  std::string picked;
  picked.reserve(rows * columns * type.bytes);
  for (std::size_t column = 0; column < columns; ++column)
    for (std::size_t row = 0; row < rows; ++row)
      picked +=
          samples.substr((slice.first + row * slice.row_step + column * slice.column_step) * type.bytes, type.bytes);
  return {"NumPy", {columns, rows, decode_samples(picked, type)}};
}

// `part` is NAME, NAME:INDEX, or the INDEX in the only array.
FileArray read_npz(const InputFile& file, const std::string& part) {
  const Archive archive(file);
  const std::vector<std::string> arrays = archive.arrays();
  if (arrays.empty())
    throw Error(file.path(), " is a zip archive, such as .xlsx, and no .npz. Unpack it, or save as CSV.");
  std::vector<std::string> matrices;
  for (const std::string& array : arrays) {
    const Header header = header_of(file.path(), archive.read(array, 1));
    const std::vector<double> sizes = header.sizes();
    if (header.is_real() && sizes.size() >= 2 && *std::min_element(sizes.begin(), sizes.end()) > 1)
      matrices.push_back(array);
  }
  const bool only_index = parse_numbers(part) && std::find(arrays.begin(), arrays.end(), part) == arrays.end();
  const std::string both = only_index ? ":" + part : part;
  const std::vector<std::string_view> pieces = split(both, ':');
  const std::string name = choose_matrix(file.path(), std::string(pieces.front()), matrices);
  return read_npy(file.path() + ":" + name, archive.read(name), std::string(pieces.size() > 1 ? pieces.back() : ""));
}

}  // namespace fpm::wave
