#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"

namespace fpm::wave {

FileArray read_raw(const InputFile& file, const ArrayHints& hints) {
  if (!hints.shape)
    throw Error(file.path(), " is in no known format. If it holds raw values, give -shape NX,NZ and see -raw_type.");
  const auto [nx, nz] = *hints.shape;
  const SampleType type = hints.raw_type.value_or(SampleType{});
  const std::size_t size = file.bytes().size(), trace = nz * type.bytes, expected = nx * trace;
  if (size != expected) {
    std::string likely = size < expected ? "Check the shape, and whether the file is truncated." : "Check the shape.";
    if (size % trace == 0) likely += concat(" -shape ", size / trace, ",", nz, " fits.");
    if (size == 2 * expected && type.bytes == 4) likely += " So does -raw_type float64.";
    throw Error(file.path(), " has ", size, " bytes, but -shape ", nx, ",", nz, " takes ", expected, " as float",
                8 * type.bytes, ". ", likely);
  }
  FileArray array{type.bytes == 4 ? "raw float32" : "raw float64", {nx, nz, decode_samples(file.bytes(), type)}};
  array.flat = true;
  return array;
}

}  // namespace fpm::wave
