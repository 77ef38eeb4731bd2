#include "wave/model_file.hpp"

#include <filesystem>
#include <fstream>

#include "wave/error.hpp"

namespace fpm::wave {

Model read_model(const std::string& path, const ModelHints& hints) {
  if (!hints.shape || !hints.spacing) throw Error("a raw float32 model needs -shape NX,NZ and -spacing DX[,DZ].");
  const auto [nx, nz] = *hints.shape;
  if (std::filesystem::file_size(path) != nx * nz * sizeof(float))
    throw Error(path, " does not hold ", nx, " x ", nz, " float32 values. Check -shape.");
  Raster speed{nx, nz, std::vector<float>(nx * nz)};
  std::ifstream file(path, std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(speed.values.data()), nx * nz * sizeof(float)))
    throw Error("cannot read ", path);
  return {path, std::move(speed), {(nx - 1) * hints.spacing->x, (nz - 1) * hints.spacing->z}};
}

}  // namespace fpm::wave
