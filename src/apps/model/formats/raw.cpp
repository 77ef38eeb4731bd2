#include "apps/model/error.hpp"
#include "apps/model/formats/formats.hpp"

namespace fpm::wave {

Archive read_raw(const InputFile& file, const ArrayHints& hints) {
  if (!hints.shape)
    throw Error(file.path(), " is in no known format. If it holds raw values, give -shape NX,NZ and see -raw_type.");
  const auto [nx, nz] = *hints.shape;
  const SampleType type = hints.raw_type.value_or(SampleType{});
  const std::size_t size = file.bytes().size(), trace = nz * type.bytes, plane = nx * trace;
  if (size % plane != 0 || (size != plane && hints.slice.empty())) {
    std::string likely = size < plane ? "Check the shape, and whether the file is truncated." : "Check the shape.";
    if (size % plane == 0)
      likely += concat(" It may be 3D, with ", size / plane, " planes of that shape: -slice N takes one, from 0.");
    else if (size % trace == 0)
      likely += concat(" If it is one plane, and not 3D, -shape ", size / trace, ",", nz, " fits.");
    if (size == 2 * plane && type.bytes == 4) likely += " One plane of -raw_type float64 has this size too.";
    throw Error(file.path(), " has ", size, " bytes, but -shape ", nx, ",", nz, " takes ", plane, " as float",
                8 * type.bytes, ". ", likely);
  }
  Entry entry;
  entry.shape = {nz, nx, size / plane};
  entry.first_axis_fastest = true;
  entry.read = [file, type, steps = Sizes{type.bytes, trace, plane}](const Box& box) {
    return read_box(file.bytes(), type, steps, box);
  };
  return {file.path(), type.bytes == 4 ? "raw float32" : "raw float64", {entry}, true};
}

}  // namespace fpm::wave
