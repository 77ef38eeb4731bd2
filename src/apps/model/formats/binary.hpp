// Bytes of files, and the numbers in them.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace fpm::wave {

// Refuses a path that is missing, empty or no regular file.
std::size_t size_of_file(const std::string& path);

// The first `most` bytes, or as many as there are.
std::string read_bytes(const std::string& path, std::size_t most = SIZE_MAX);

constexpr bool host_is_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

struct SampleType {
  char kind = 'f';  // as in NumPy: f, i or u
  std::size_t bytes = 4;
  bool big_endian = false;
};

// `bytes` holds samples of this type and nothing else.
std::vector<float> decode_samples(std::string_view bytes, SampleType type);

// The same, for a file whose header promises nx by nz samples in `bytes`.
std::vector<float> decode_promised_samples(const std::string& path, std::string_view bytes, SampleType type,
                                           std::size_t nx, std::size_t nz);

}  // namespace fpm::wave
