// HDF5, including NetCDF-4, Julia's JLD and MATLAB v7.3. MATLAB stores the transpose of what it shows.
#include <hdf5_hl.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>

#include "apps/model/formats/formats.hpp"
#include "apps/model/hdf5_id.hpp"
#include "apps/model/numbers.hpp"

namespace fpm::wave {
namespace {

using File = std::shared_ptr<const Hdf5Id>;
using Dimensions = std::vector<hsize_t>;

constexpr std::size_t longest_attribute = 1 << 16;

bool is_number(H5T_class_t kind) { return kind == H5T_FLOAT || kind == H5T_INTEGER; }

Sizes shape_of(hid_t space) {
  Dimensions dimensions(check_hdf5(H5Sget_simple_extent_ndims(space)));
  check_hdf5(H5Sget_simple_extent_dims(space, dimensions.data(), nullptr));
  return {dimensions.begin(), dimensions.end()};
}

// `read` takes a type and a buffer.
template <class Read>
std::string one_string(hid_t type, const Read& read) {
  std::vector<char> fixed(H5Tget_size(type) + 1);
  char* variable = nullptr;
  if (read(type, H5Tis_variable_str(type) > 0 ? static_cast<void*>(&variable) : fixed.data()) < 0) return "";
  const std::string text = variable != nullptr ? variable : fixed.data();
  H5free_memory(variable);
  return lower_case(trim(text));
}

// It has no numbers and no text if the attribute is absent or of another kind.
Entry attribute_of(hid_t object, const char* name) {
  if (H5Aexists(object, name) <= 0) return {};
  const Hdf5Id attribute(H5Aopen(object, name, H5P_DEFAULT));
  const Hdf5Id type(H5Aget_type(attribute)), space(H5Aget_space(attribute));
  const auto count = static_cast<std::size_t>(H5Sget_simple_extent_npoints(space));
  Entry entry;
  if (H5Tget_class(type) == H5T_STRING && count == 1)
    entry.text = one_string(type, [&](hid_t as, void* text) { return H5Aread(attribute, as, text); });
  if (!is_number(H5Tget_class(type)) || count == 0 || count > longest_attribute) return entry;
  std::vector<double> values(count);
  return H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()) < 0 ? entry : entry_of({count}, std::move(values));
}

double number_attribute(hid_t object, const char* name, double absent) {
  const Entry entry = attribute_of(object, name);
  return entry.list_length() == 1 ? entry.values()[0] : absent;
}

// From a dimension's label, and from its first scale.
FileAxis axis_of(const std::string& path, hid_t matrix, unsigned dimension, std::size_t length) {
  std::array<char, 256> label_text{}, scale_path{};
  H5DSget_label(matrix, dimension, label_text.data(), label_text.size());
  Label label = parse_label(label_text.data());
  const auto keep_path = [](hid_t, unsigned, hid_t scale, void* kept) -> herr_t {
    return H5Iget_name(scale, static_cast<char*>(kept), 256) > 0 ? 1 : 0;
  };
  if (length == 1 || H5DSget_num_scales(matrix, dimension) <= 0) return {label};
  if (H5DSiterate_scales(matrix, dimension, nullptr, keep_path, scale_path.data()) <= 0) return {label};
  const Hdf5Id scale(H5Dopen2(matrix, scale_path.data(), H5P_DEFAULT));
  const bool is_bare = H5Dget_storage_size(scale) == 0;  // a NetCDF dimension without coordinates
  for (const std::string& name : {is_bare ? "" : attribute_of(scale, "NAME").text,
                                  std::filesystem::path(scale_path.data()).filename().string()}) {
    const Label other = parse_label(name);
    if (label.meaning == Meaning::unknown) label.meaning = other.meaning;
    if (label.unit.empty()) label.unit = other.unit;
  }
  for (const char* name : {"unit", "units"})
    if (const std::string unit = attribute_of(scale, name).text; !unit.empty()) label.unit = unit;
  if (attribute_of(scale, "positive").text == "up") label.meaning = Meaning::elevation;
  if (is_bare) return {label};
  std::vector<double> coordinates(length);
  if (H5Sget_simple_extent_npoints(Hdf5Id(H5Dget_space(scale))) == static_cast<hssize_t>(length))
    H5Dread(scale, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, coordinates.data());
  const std::optional<FileAxis> axis = regular_axis(label, coordinates);
  if (!axis)
    throw Error(path, " has coordinates in ", scale_path.data(), " that are not evenly spaced. Resample the model.");
  return *axis;
}

// What was never written reads as a fill value, and a tiny file may promise any amount of that.
void refuse_large_and_empty(const std::string& subject, hid_t dataset, const Box& box) {
  double samples = 1;
  Dimensions last;
  for (std::size_t n = 0; n < box.count.size(); ++n) {
    samples *= static_cast<double>(box.count[n]);
    last.push_back(box.first[n] + box.count[n] - 1);
  }
  if (samples > 1e12) throw Error(subject, " is too large for memory.");
  if (samples < 1e7) return;
  const Hdf5Id space(H5Dget_space(dataset));
  const hsize_t one = 1;
  float value = 0;
  check_hdf5(H5Sselect_elements(space, H5S_SELECT_SET, 1, last.data()));
  const herr_t status =
      H5Dread(dataset, H5T_NATIVE_FLOAT, Hdf5Id(H5Screate_simple(1, &one, nullptr)), space, H5P_DEFAULT, &value);
  if (status >= 0 && !(std::abs(value) > 0))
    throw Error(subject, " is empty or was not written to its end: its last sample is ", value, ".");
}

// Of a dataset of numbers, or of one member of its compounds.
std::vector<double> read_numbers(const std::string& subject, hid_t dataset, const std::string& member, const Box& box) {
  refuse_large_and_empty(subject, dataset, box);
  const Hdf5Id space(H5Dget_space(dataset));
  const Hdf5Id type(member.empty() ? H5Tcopy(H5T_NATIVE_DOUBLE) : H5Tcreate(H5T_COMPOUND, sizeof(double)));
  if (!member.empty()) check_hdf5(H5Tinsert(type, member.c_str(), 0, H5T_NATIVE_DOUBLE));
  const Dimensions first(box.first.begin(), box.first.end()), count(box.count.begin(), box.count.end());
  if (!first.empty())
    check_hdf5(H5Sselect_hyperslab(space, H5S_SELECT_SET, first.data(), nullptr, count.data(), nullptr));
  std::vector<double> values(check_hdf5(H5Sget_select_npoints(space)));
  const Hdf5Id memory(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
  if (H5Dread(dataset, type, memory, space, H5P_DEFAULT, values.data()) < 0)
    throw Error("cannot read ", subject, ": it is damaged, or needs a compression filter that HDF5 lacks.");
  // NetCDF's packing, and its mark for missing values.
  const double scale = number_attribute(dataset, "scale_factor", 1),
               offset = number_attribute(dataset, "add_offset", 0);
  const auto missing = static_cast<float>(number_attribute(dataset, "_FillValue", NAN));
  for (double& value : values) value = static_cast<float>(value) == missing ? NAN : value * scale + offset;
  return values;
}

Entry as_matlab_shows(Entry entry, const std::string& kind) {
  if (kind == "char") {
    Entry text;
    if (entry.list_length() > 0 && entry.list_length() < longest_attribute)
      for (const double letter : entry.values()) text.text += lower_case(std::string(1, letter < 128 ? letter : '?'));
    return text;
  }
  std::reverse(entry.shape.begin(), entry.shape.end());
  entry.first_axis_fastest = true;
  entry.axes = nullptr;
  entry.read = [stored = entry.read](const Box& box) {
    const Box reversed{{box.first.rbegin(), box.first.rend()}, {box.count.rbegin(), box.count.rend()}};
    return entry_of(box.count, stored(reversed)).values();
  };
  return entry;
}

class Lister {
 public:
  Lister(File file, const std::string& path) : file_(std::move(file)), archive_{path, "HDF5"} {}

  void add_object(const std::string& path) {
    const hid_t id = H5Oopen(*file_, path.empty() ? "/" : path.c_str(), H5P_DEFAULT);
    if (id < 0) return;
    const Hdf5Id object(id);
    if (H5Iget_type(object) == H5I_DATASET) add_dataset(path, object);
    std::vector<std::string> names;
    const auto collect = [](hid_t, const char* name, const H5A_info_t*, void* found) -> herr_t {
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
      return 0;
    };
    H5Aiterate2(object, H5_INDEX_NAME, H5_ITER_INC, nullptr, collect, &names);
    for (const std::string& name : names) {
      Entry attribute = attribute_of(object, name.c_str());
      attribute.is_attribute = true;
      add(concat(path, "/", name), std::move(attribute));
    }
  }

  Archive archive() && { return std::move(archive_); }

 private:
  void add(const std::string& path, Entry entry) {
    entry.name = entry.path = path;
    if (entry.read || !entry.text.empty() || !entry.unread_kind.empty()) archive_.entries.push_back(std::move(entry));
  }

  Entry numbers(const std::string& path, const Sizes& shape, const std::string& member = "") const {
    Entry entry;
    entry.shape = shape;
    entry.read = [file = file_, path, member,
                  subject = concat("the dataset ", path, " of ", archive_.path)](const Box& box) {
      return read_numbers(subject, Hdf5Id(H5Dopen2(*file, path.c_str(), H5P_DEFAULT)), member, box);
    };
    entry.axes = [file = file_, path, shape, file_path = archive_.path] {
      const Hdf5Id dataset(H5Dopen2(*file, path.c_str(), H5P_DEFAULT));
      std::vector<FileAxis> axes(shape.size());
      for (unsigned n = 0; n < shape.size(); ++n) axes[n] = axis_of(file_path, dataset, n, shape[n]);
      return axes;
    };
    return entry;
  }

  void add_dataset(const std::string& path, hid_t dataset) {
    const Hdf5Id type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
    const Sizes shape = shape_of(space);
    const hssize_t count = H5Sget_simple_extent_npoints(space);
    if (count == 0) return;
    if (is_number(H5Tget_class(type))) {
      const std::string kind = attribute_of(dataset, "MATLAB_class").text;
      if (!kind.empty()) archive_.format = "MATLAB";
      add(path, kind.empty() ? numbers(path, shape) : as_matlab_shows(numbers(path, shape), kind));
    } else if (H5Tget_class(type) == H5T_STRING && count == 1) {
      Entry entry;
      entry.text = one_string(
          type, [&](hid_t as, void* text) { return H5Dread(dataset, as, H5S_ALL, H5S_ALL, H5P_DEFAULT, text); });
      add(path, std::move(entry));
    } else if (H5Tget_class(type) == H5T_COMPOUND) {
      const bool is_complex = H5Tget_member_index(type, "i") == 1 || H5Tget_member_index(type, "imag") == 1;
      if (shape.size() <= 1 && !is_complex) return add_compound(path, type, shape);
      Entry entry;
      entry.unread_kind = is_complex ? "complex" : "an array of compounds";
      add(path, std::move(entry));
    }
  }

  // One compound is a tuple, as Julia writes it. A list of them is a table.
  void add_compound(const std::string& path, hid_t type, const Sizes& shape) {
    std::vector<double> tuple;
    for (int n = 0; n < H5Tget_nmembers(type); ++n) {
      if (!is_number(H5Tget_member_class(type, n))) continue;
      const std::unique_ptr<char, decltype(&H5free_memory)> name(H5Tget_member_name(type, n), H5free_memory);
      Entry member = numbers(path, shape, name.get());
      if (shape.empty())
        tuple.push_back(member.values()[0]);
      else
        add(concat(path, "/", name.get()), std::move(member));
    }
    if (!tuple.empty()) add(path, entry_of({tuple.size()}, tuple));
  }

  File file_;
  Archive archive_;
};

File open_file(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  const hid_t id = file.compressed() ? H5LTopen_file_image(const_cast<char*>(bytes.data()), bytes.size(), 0)
                                     : H5Fopen(file.path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (id < 0)
    throw Error("cannot open the HDF5 file ", file.path(), ": it is truncated, damaged, or open for writing.");
  return std::make_shared<const Hdf5Id>(id);
}

}  // namespace

// A soft or an external link is followed only if `dataset` names it.
Archive read_hdf5(const InputFile& file, const std::string& dataset) {
  silence_hdf5();
  const File root = open_file(file);
  std::vector<std::string> paths{""};
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* found) -> herr_t {
    if (link->type == H5L_TYPE_HARD) static_cast<std::vector<std::string>*>(found)->push_back(concat("/", name));
    return 0;
  };
  check_hdf5(H5Lvisit(*root, H5_INDEX_NAME, H5_ITER_INC, collect, &paths));
  const std::string named = concat("/", trim(dataset, "/"));
  if (!dataset.empty() && std::find(paths.begin(), paths.end(), named) == paths.end()) paths.push_back(named);
  Lister lister(root, file.path());
  for (const std::string& path : paths) lister.add_object(path);
  return std::move(lister).archive();
}

}  // namespace fpm::wave
