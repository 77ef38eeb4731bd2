// HDF5, including NetCDF-4 and MATLAB v7.3. A matrix's rows are depths, as its writer saw them, unless its dimensions
// have names. MATLAB stores the transpose.
#include <hdf5_hl.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "apps/model/formats/axes.hpp"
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

// Empty unless the dataset is a list of this length.
std::vector<double> read_list(hid_t file, const std::string& name, hsize_t length) {
  if (squeezed(dimensions_of(file, name)) != std::vector<hsize_t>{length}) return {};
  std::vector<double> values(length);
  check_hdf5(H5LTread_dataset_double(file, name.c_str(), values.data()));
  return values;
}

// Nothing unless the attribute exists, and is one value.
std::optional<Hdf5Id> single_attribute(hid_t object, const char* name) {
  if (H5Aexists(object, name) <= 0) return std::nullopt;
  Hdf5Id attribute(H5Aopen(object, name, H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(Hdf5Id(H5Aget_space(attribute))) != 1) return std::nullopt;
  return attribute;
}

double number_attribute(hid_t object, const char* name, double absent) {
  double value = absent;
  const std::optional<Hdf5Id> attribute = single_attribute(object, name);
  return attribute && H5Aread(*attribute, H5T_NATIVE_DOUBLE, &value) >= 0 ? value : absent;
}

std::string text_attribute(hid_t object, const char* name) {
  const std::optional<Hdf5Id> attribute = single_attribute(object, name);
  if (!attribute) return "";
  const Hdf5Id type(H5Aget_type(*attribute));
  if (H5Tget_class(type) != H5T_STRING) return "";
  std::vector<char> fixed(H5Tget_size(type) + 1);
  char* variable = nullptr;
  const bool is_variable = H5Tis_variable_str(type) > 0;
  check_hdf5(H5Aread(*attribute, type, is_variable ? static_cast<void*>(&variable) : fixed.data()));
  const std::string text = variable != nullptr ? variable : fixed.data();
  H5free_memory(variable);
  return lower_case(trim(text));
}

std::string unit_of(hid_t object) {
  const std::string plural = text_attribute(object, "units");
  return plural.empty() ? text_attribute(object, "unit") : plural;
}

// From a dimension's label, and from its first scale.
FileAxis axis_of(const std::string& path, hid_t matrix, unsigned dimension, hsize_t length) {
  std::array<char, 256> label_text{}, scale_path{};
  H5DSget_label(matrix, dimension, label_text.data(), label_text.size());
  Label label = parse_label(label_text.data());
  const auto keep_path = [](hid_t, unsigned, hid_t scale, void* kept) -> herr_t {
    return H5Iget_name(scale, static_cast<char*>(kept), 256) > 0 ? 1 : 0;
  };
  if (H5DSget_num_scales(matrix, dimension) <= 0) return {label};
  if (H5DSiterate_scales(matrix, dimension, nullptr, keep_path, scale_path.data()) <= 0) return {label};
  const Hdf5Id scale(H5Dopen2(matrix, scale_path.data(), H5P_DEFAULT));
  const bool is_bare = H5Dget_storage_size(scale) == 0;  // a NetCDF dimension without coordinates
  for (const std::string& name :
       {is_bare ? "" : text_attribute(scale, "NAME"), std::filesystem::path(scale_path.data()).filename().string()}) {
    const Label other = parse_label(name);
    if (label.meaning == Meaning::unknown) label.meaning = other.meaning;
    if (label.unit.empty()) label.unit = other.unit;
  }
  if (const std::string unit = unit_of(scale); !unit.empty()) label.unit = unit;
  if (text_attribute(scale, "positive") == "up") label.meaning = Meaning::elevation;
  if (is_bare) return {label};
  const std::optional<FileAxis> axis = regular_axis(label, read_list(matrix, scale_path.data(), length));
  if (!axis)
    throw Error(path, " has coordinates in ", scale_path.data(), " that are not evenly spaced. Resample the model.");
  return *axis;
}

// JUDI's convention: /n, /d and /o give the shape, the spacing in metres and the origin, x first.
void read_geometry(hid_t file, FileArray& array) {
  const std::vector<double> shape = read_list(file, "/n", 2), origin = read_list(file, "/o", 2);
  std::vector<double> steps = read_list(file, "/d", 2);
  if (shape.empty()) return;
  const auto nx = static_cast<double>(array.raster.nx), nz = static_cast<double>(array.raster.nz);
  if (shape != std::vector{nx, nz}) {
    array.doubt = concat("its /n is ", shape[0], ",", shape[1], ", and it has ", nx, " columns and ", nz, " rows");
    if (shape != std::vector{nz, nx}) return;
    std::reverse(steps.begin(), steps.end());
  }
  if (!steps.empty() && steps[0] > 0 && steps[1] > 0) array.spacing = {steps[0], steps[1]};
  array.has_origin = !origin.empty() && (origin[0] != 0 || origin[1] != 0);
}

// What was never written reads as a fill value, and a tiny file may promise any amount of that.
void refuse_large_and_empty(const std::string& subject, hid_t matrix, const std::vector<hsize_t>& dimensions) {
  const Hdf5Id space(H5Dget_space(matrix));
  double samples = 1;
  for (const hsize_t length : dimensions) samples *= static_cast<double>(length);
  if (samples > 1e12) throw Error(subject, " is too large for memory.");
  if (samples < 1e7) return;
  std::vector<hsize_t> last = dimensions;
  for (hsize_t& index : last) --index;
  const hsize_t one = 1;
  float value = 0;
  check_hdf5(H5Sselect_elements(space, H5S_SELECT_SET, 1, last.data()));
  const herr_t status =
      H5Dread(matrix, H5T_NATIVE_FLOAT, Hdf5Id(H5Screate_simple(1, &one, nullptr)), space, H5P_DEFAULT, &value);
  if (status >= 0 && !(std::abs(value) > 0))
    throw Error(subject, " is empty or was not written to its end: its last sample is ", value, ".");
}

Hdf5Id open_file(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  const hid_t id = file.compressed() ? H5LTopen_file_image(const_cast<char*>(bytes.data()), bytes.size(), 0)
                                     : H5Fopen(file.path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (id < 0)
    throw Error("cannot open the HDF5 file ", file.path(), ": it is truncated, damaged, or open for writing.");
  return Hdf5Id(id);
}

}  // namespace

FileArray read_hdf5(const InputFile& file, const std::string& dataset) {
  silence_hdf5();
  const Hdf5Id root = open_file(file);
  const bool is_named = !dataset.empty() && squeezed(dimensions_of(root, dataset)).size() == 2;
  const std::string name = is_named ? dataset : choose_matrix(file.path(), dataset, matrices_in(root));
  const std::string subject = concat("the dataset ", name, " of ", file.path());
  const std::vector<hsize_t> dimensions = dimensions_of(root, name), lengths = squeezed(dimensions);
  const Hdf5Id matrix(H5Dopen2(root, name.c_str(), H5P_DEFAULT));
  refuse_large_and_empty(subject, matrix, dimensions);
  Raster stored{lengths[0], lengths[1], std::vector<float>(lengths[0] * lengths[1])};
  if (H5Dread(matrix, H5T_NATIVE_FLOAT, H5S_ALL, H5S_ALL, H5P_DEFAULT, stored.values.data()) < 0)
    throw Error("cannot read ", subject, ": it is damaged, or needs a compression filter that HDF5 lacks.");
  // NetCDF's packing, and its mark for missing values.
  const double scale = number_attribute(matrix, "scale_factor", 1), offset = number_attribute(matrix, "add_offset", 0);
  const auto missing = static_cast<float>(number_attribute(matrix, "_FillValue", NAN));
  for (float& value : stored.values) value = value == missing ? NAN : static_cast<float>(value * scale + offset);

  std::vector<FileAxis> axes;
  for (unsigned n = 0; n < dimensions.size(); ++n)
    if (dimensions[n] != 1) axes.push_back(axis_of(file.path(), matrix, n, dimensions[n]));
  const bool from_matlab = H5Aexists(matrix, "MATLAB_class") > 0;
  FileArray array{from_matlab ? "MATLAB" : "HDF5", from_matlab ? std::move(stored) : stored.transposed()};
  array.unit = unit_of(matrix);
  const bool named_axes = place_axes(array, axes[from_matlab ? 0 : 1], axes[from_matlab ? 1 : 0]);
  if (!array.spacing) read_geometry(root, array);
  if (named_axes) array.doubt.clear();
  return array;
}

}  // namespace fpm::wave
