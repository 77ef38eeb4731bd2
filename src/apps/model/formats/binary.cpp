#include "apps/model/formats/binary.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iomanip>

#include "apps/model/error.hpp"

namespace fpm::wave {
namespace {

template <class Sample>
std::vector<float> decode_as(std::string_view bytes, bool big_endian) {
  const bool swap = big_endian != host_is_big_endian;
  std::vector<float> values(bytes.size() / sizeof(Sample));
  for (std::size_t n = 0; n < values.size(); ++n) {
    Sample sample{};
    char* first = reinterpret_cast<char*>(&sample);
    std::memcpy(first, bytes.data() + n * sizeof(Sample), sizeof(Sample));
    if (swap) std::reverse(first, first + sizeof(Sample));
    values[n] = static_cast<float>(sample);
  }
  return values;
}

}  // namespace

std::size_t size_of_file(const std::string& path) {
  std::error_code error;
  const std::size_t size = std::filesystem::file_size(path, error);
  if (error) throw Error("cannot read ", path, ": ", error.message(), ".");
  if (size == 0) throw Error(path, " is empty.");
  return size;
}

std::string read_bytes(const std::string& path, std::size_t most) {
  std::string bytes(std::min(size_of_file(path), most), '\0');
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(bytes.size())))
    throw Error("cannot read ", path, ": ", std::strerror(errno), ".");
  return bytes;
}

std::vector<float> decode_samples(std::string_view bytes, SampleType type) {
  const std::string name = concat(type.kind, type.bytes);
  if (name == "f4") return decode_as<float>(bytes, type.big_endian);
  if (name == "f8") return decode_as<double>(bytes, type.big_endian);
  if (name == "i1") return decode_as<std::int8_t>(bytes, type.big_endian);
  if (name == "i2") return decode_as<std::int16_t>(bytes, type.big_endian);
  if (name == "i4") return decode_as<std::int32_t>(bytes, type.big_endian);
  if (name == "i8") return decode_as<std::int64_t>(bytes, type.big_endian);
  if (name == "u1") return decode_as<std::uint8_t>(bytes, type.big_endian);
  if (name == "u2") return decode_as<std::uint16_t>(bytes, type.big_endian);
  if (name == "u4") return decode_as<std::uint32_t>(bytes, type.big_endian);
  if (name == "u8") return decode_as<std::uint64_t>(bytes, type.big_endian);
  throw Error("samples of type ", name, " cannot be a model. Save it as float32, float64 or integers.");
}

std::vector<float> decode_promised_samples(const std::string& path, std::string_view bytes, SampleType type,
                                           std::size_t nx, std::size_t nz) {
  const double promised = static_cast<double>(nx) * static_cast<double>(nz) * static_cast<double>(type.bytes);
  const auto found = static_cast<double>(bytes.size());
  if (found != promised)
    throw Error(path, found < promised ? " is truncated" : " is longer than its header says", ": ", nx, " x ", nz,
                " samples take ", std::setprecision(15), promised, " bytes, and it holds ", found, ".");
  return decode_samples(bytes, type);
}

}  // namespace fpm::wave
