// Numbers in bytes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

struct SampleType {
  char kind = 'f';  // as in NumPy: f, i or u; or m for the floats of IBM's mainframes
  std::size_t bytes = 4;
  bool big_endian = false;
};

// `bytes` holds samples of this type and nothing else.
std::vector<double> decode_samples(std::string_view bytes, SampleType type);

// A field of a header, of up to eight bytes.
std::uint64_t decode_unsigned(std::string_view bytes, bool big_endian);

// Refuses a file whose header promises samples of another size than `bytes`.
void require_promised_size(const std::string& path, std::string_view bytes, SampleType type,
                           const std::vector<double>& shape);

}  // namespace fpm::wave
