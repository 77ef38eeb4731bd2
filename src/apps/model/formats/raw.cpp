#include "apps/model/error.hpp"
#include "apps/model/formats/binary.hpp"
#include "apps/model/formats/formats.hpp"

namespace fpm::wave {

FileArray read_raw(const std::string& path, const std::optional<Shape>& shape) {
  if (!shape)
    throw Error(path, " is not HDF5, SEG-Y, RSF, .npy or a text table. If it is raw float32, give -shape NX,NZ.");
  const auto [nx, nz] = *shape;
  const std::size_t size = size_of_file(path), expected = nx * nz * sizeof(float);
  if (size != expected) {
    std::string likely = size < expected ? "Check the shape, and whether the file is truncated." : "Check the shape.";
    if (size % (nz * sizeof(float)) == 0) likely += concat(" -shape ", size / (nz * sizeof(float)), ",", nz, " fits.");
    if (size == 2 * expected) likely += " So would float64 values, which must be saved as float32 or .npy.";
    throw Error(path, " has ", size, " bytes, but -shape ", nx, ",", nz, " takes ", expected, " as float32. ", likely);
  }
  FileArray array{"raw float32", {nx, nz, decode_samples(read_bytes(path), {})}};
  array.flat = true;
  return array;
}

}  // namespace fpm::wave
