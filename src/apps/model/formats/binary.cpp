#include "apps/model/formats/binary.hpp"

#include <segyio/segy.h>

#include <algorithm>
#include <cstring>
#include <iomanip>

#include "apps/model/error.hpp"

namespace fpm::wave {
namespace {

template <class Sample>
std::vector<double> decode_as(std::string_view bytes, bool big_endian) {
  const bool swap = big_endian != host_is_big_endian;
  std::vector<double> values(bytes.size() / sizeof(Sample));
  for (std::size_t n = 0; n < values.size(); ++n) {
    Sample sample{};
    char* first = reinterpret_cast<char*>(&sample);
    std::memcpy(first, bytes.data() + n * sizeof(Sample), sizeof(Sample));
    if (swap) std::reverse(first, first + sizeof(Sample));
    values[n] = static_cast<double>(sample);
  }
  return values;
}

std::vector<double> decode_ibm(std::string bytes, bool big_endian) {
  for (std::size_t n = 0; !big_endian && n < bytes.size(); n += 4) std::reverse(&bytes[n], &bytes[n + 4]);
  segy_to_native(SEGY_IBM_FLOAT_4_BYTE, static_cast<long long>(bytes.size() / 4), bytes.data());
  return decode_as<float>(bytes, host_is_big_endian);
}

}  // namespace

std::vector<double> decode_samples(std::string_view bytes, SampleType type) {
  const std::string name = concat(type.kind, type.bytes);
  if (name == "m4") return decode_ibm(std::string(bytes), type.big_endian);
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

std::uint64_t decode_unsigned(std::string_view bytes, bool big_endian) {
  std::uint64_t value = 0;
  for (std::size_t n = 0; n < bytes.size(); ++n)
    value = value << 8 | static_cast<unsigned char>(bytes[big_endian ? n : bytes.size() - 1 - n]);
  return value;
}

void require_promised_size(const std::string& path, std::string_view bytes, SampleType type,
                           const std::vector<double>& shape) {
  auto promised = static_cast<double>(type.bytes);
  std::string sizes;
  for (const double size : shape) {
    promised *= size;
    sizes += concat(sizes.empty() ? "" : " x ", std::setprecision(15), size);
  }
  const auto found = static_cast<double>(bytes.size());
  if (found != promised)
    throw Error(path, found < promised ? " is truncated" : " is longer than its header says", ": ", sizes,
                " samples take ", std::setprecision(15), promised, " bytes, and it holds ", found, ".");
}

}  // namespace fpm::wave
