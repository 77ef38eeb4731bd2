// NumPy's .npy: a signature, a version, the length of a header, the header as a Python dict, then the samples.
#include <algorithm>

#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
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

}  // namespace

FileArray read_npy(const std::string& path) {
  const std::string file = read_bytes(path);
  const std::string_view bytes = file;
  const auto truncated = [&] { return Error(path, " is truncated inside its .npy header."); };
  if (bytes.size() < 12) throw truncated();
  const std::size_t length_bytes = bytes[6] == 1 ? 2 : 4, start = 8 + length_bytes;
  const auto length = static_cast<std::size_t>(decode_samples(bytes.substr(8, length_bytes), {'u', length_bytes})[0]);
  if (bytes.size() < start + length) throw truncated();
  const std::string_view header = bytes.substr(start, length);

  const std::string_view type = value_of(header, "descr", '\'', '\'');
  if (type.size() != 3 || type.find_first_of("fiu") != 1 || type.find_first_of("1248") != 2)
    throw Error(path, " holds values of type '", type, "'. A model is real: save it as float32, float64 or integers.");
  const std::string_view shape = value_of(header, "shape", '(', ')');
  std::vector<double> sizes = parse_numbers(trim(shape, ", ")).value_or(std::vector<double>());
  if (sizes.size() > 2) sizes.erase(std::remove(sizes.begin(), sizes.end(), 1), sizes.end());
  if (sizes.size() != 2 || std::min(sizes[0], sizes[1]) < 1 || std::max(sizes[0], sizes[1]) > 1e9)
    throw Error(path, " holds an array of shape (", shape, "), and a model has two dimensions.");

  const auto rows = static_cast<std::size_t>(sizes[0]), columns = static_cast<std::size_t>(sizes[1]);
  const SampleType sample{type[1], static_cast<std::size_t>(type[2] - '0'), type[0] == '>'};
  std::vector<float> values = decode_promised_samples(path, bytes.substr(start + length), sample, columns, rows);
  const bool fortran_order = header.find("True") != std::string_view::npos;
  return {"NumPy", fortran_order ? Raster{columns, rows, std::move(values)}
                                 : raster_from_rows(rows, columns, std::move(values))};
}

}  // namespace fpm::wave
