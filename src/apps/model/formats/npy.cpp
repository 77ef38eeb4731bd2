// NumPy's .npy: a signature, a version, the length of a header, the header as a Python dict, then the samples.
// An .npz is a zip archive of such files.
#include <zip.h>

#include <algorithm>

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

// `content` gives the whole of the .npy.
Entry entry_for(const std::string& name, const Header& header,
                const std::function<std::string_view(std::string&)>& content) {
  const std::vector<double> sizes = parse_numbers(trim(header.shape, ", ")).value_or(std::vector<double>());
  if (std::any_of(sizes.begin(), sizes.end(), [](double size) { return size < 0 || size > 1e15; }))
    throw Error(name, " has a damaged .npy header.");
  Entry entry;
  entry.shape.assign(sizes.begin(), sizes.end());
  entry.read = [name, header, content, sizes, shape = entry.shape](const Box& box) {
    const SampleType type{header.type[1], static_cast<std::size_t>(header.type[2] - '0'), header.type[0] == '>'};
    std::string storage;
    const std::string_view samples = content(storage).substr(header.bytes);
    require_promised_size(name, samples, type, sizes);
    return read_box(samples, type, dense_steps(shape, header.fortran_order, type.bytes), box);
  };
  return entry;
}

class Zip {
 public:
  explicit Zip(const InputFile& file) : file_(file) {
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
  Error damaged() const { return Error(file_.path(), " is a truncated or damaged zip archive."); }

  InputFile file_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> archive_{nullptr, zip_discard};
};

}  // namespace

Archive read_npy(const InputFile& file) {
  const Header header = header_of(file.path(), file.bytes());
  if (!header.is_real())
    throw Error(file.path(), " holds values of type '", header.type,
                "'. A model or a position is real: save it as float32, float64 or integers.");
  return {file.path(), "NumPy", {entry_for(file.path(), header, [file](std::string&) { return file.bytes(); })}};
}

Archive read_npz(const InputFile& file) {
  const auto zip = std::make_shared<const Zip>(file);
  const std::vector<std::string> names = zip->arrays();
  if (names.empty())
    throw Error(file.path(), " is a zip archive, such as .xlsx, and no .npz. Unpack it, or save as CSV.");
  Archive archive{file.path(), "NumPy"};
  for (const std::string& name : names) {
    const std::string start = zip->read(name, 1);
    const Header header = header_of(file.path(), start);
    Entry entry;
    if (header.is_real())
      entry = entry_for(concat(file.path(), ":", name), header,
                        [zip, name](std::string& storage) -> std::string_view { return storage = zip->read(name); });
    else if (header.type.find_first_of("US") == 1)
      entry.text = narrow_text(start.substr(header.bytes));
    else
      entry.unread_kind = concat("of type '", header.type, "'");
    entry.name = name;
    entry.path = "/" + name;
    archive.entries.push_back(std::move(entry));
  }
  return archive;
}

}  // namespace fpm::wave
