// HDF5, including MATLAB v7.3. A matrix's rows are depths, as its writer saw them: MATLAB stores the transpose.
#include <algorithm>

#include "apps/model/formats/formats.hpp"
#include "apps/model/hdf5_id.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

// The dimensions of a dataset of real numbers; none for any other object.
std::vector<hsize_t> dimensions_of(hid_t file, const std::string& name) {
  const hid_t id = H5Dopen2(file, name.c_str(), H5P_DEFAULT);
  if (id < 0) return {};
  const Hdf5Id dataset(id), type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
  if (H5Tget_class(type) != H5T_FLOAT && H5Tget_class(type) != H5T_INTEGER) return {};
  std::vector<hsize_t> dimensions(check_hdf5(H5Sget_simple_extent_ndims(space)));
  check_hdf5(H5Sget_simple_extent_dims(space, dimensions.data(), nullptr));
  return dimensions;
}

std::vector<hsize_t> squeezed(std::vector<hsize_t> dimensions) {
  dimensions.erase(std::remove(dimensions.begin(), dimensions.end(), 1), dimensions.end());
  return dimensions;
}

std::vector<std::string> matrices_in(hid_t file) {
  std::vector<std::string> names, matrices;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* found) -> herr_t {
    if (link->type == H5L_TYPE_HARD) static_cast<std::vector<std::string>*>(found)->push_back(concat("/", name));
    return 0;
  };
  check_hdf5(H5Lvisit(file, H5_INDEX_NAME, H5_ITER_INC, collect, &names));
  for (const std::string& name : names) {
    const std::vector<hsize_t> dimensions = dimensions_of(file, name);
    if (dimensions.size() == 2 && dimensions[0] > 1 && dimensions[1] > 1) matrices.push_back(name);
  }
  return matrices;
}

std::optional<Point> read_pair(hid_t file, const char* name) {
  if (squeezed(dimensions_of(file, name)) != std::vector<hsize_t>{2}) return std::nullopt;
  std::array<double, 2> pair{};
  const Hdf5Id dataset(H5Dopen2(file, name, H5P_DEFAULT));
  check_hdf5(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, pair.data()));
  return Point{pair[0], pair[1]};
}

// JUDI's convention: /n, /d and /o give the shape, the spacing in metres and the origin, x first.
void read_geometry(hid_t file, FileArray& array) {
  const auto shape = read_pair(file, "/n"), spacing = read_pair(file, "/d"), origin = read_pair(file, "/o");
  const auto describes = [&](std::size_t nx, std::size_t nz) { return shape->x == nx && shape->z == nz; };
  if (!shape || !spacing || !(spacing->x > 0 && spacing->z > 0)) return;
  if (!describes(array.raster.nx, array.raster.nz)) return;
  array.spacing = spacing;
  array.has_origin = origin && (origin->x != 0 || origin->z != 0);
}

std::string choose_dataset(hid_t file, const std::string& path, const std::string& named) {
  if (!named.empty() && squeezed(dimensions_of(file, named)).size() == 2) return named;
  const std::vector<std::string> matrices = matrices_in(file);
  if (matrices.empty()) throw Error(path, " holds no two-dimensional array of real numbers.");
  if (named.empty() && matrices.size() == 1) return matrices.front();
  throw Error(path, named.empty() ? " holds several candidate datasets: " : " has no 2D dataset " + named + ". It has ",
              join(matrices, ", "), ". Name one, as in ", path, ":", matrices.front());
}

}  // namespace

FileArray read_hdf5(const std::string& path, const std::string& dataset) {
  silence_hdf5();
  const hid_t id = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (id < 0) throw Error("cannot open the HDF5 file ", path, ": it is truncated, damaged, or open for writing.");
  const Hdf5Id file(id);
  const std::string name = choose_dataset(file, path, dataset);
  const std::vector<hsize_t> dimensions = squeezed(dimensions_of(file, name));
  if (static_cast<double>(dimensions[0]) * static_cast<double>(dimensions[1]) > 1e12)
    throw Error("the dataset ", name, " of ", path, " is too large for memory.");

  const Hdf5Id matrix(H5Dopen2(file, name.c_str(), H5P_DEFAULT));
  Raster stored{dimensions[0], dimensions[1], std::vector<float>(dimensions[0] * dimensions[1])};
  if (H5Dread(matrix, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, stored.values.data()) < 0)
    throw Error("cannot read ", name, " in ", path, ": it is damaged, or needs a compression filter that HDF5 lacks.");
  const bool from_matlab = H5Aexists(matrix, "MATLAB_class") > 0;
  FileArray array{from_matlab ? "MATLAB" : "HDF5", from_matlab ? std::move(stored) : stored.transposed()};
  read_geometry(file, array);
  return array;
}

}  // namespace fpm::wave
