#include "apps/output/output_file.hpp"

#include <tuple>

namespace fpm::wave {
namespace {

Hdf5Id create_file(MPI_Comm comm, const std::string& path) {
  silence_hdf5();
  const Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS));
  if (size_of(comm) > 1) check_hdf5(H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL));
  return Hdf5Id(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
}

Hdf5Id create_space(const std::vector<hsize_t>& dimensions) {
  return Hdf5Id(H5Screate_simple(static_cast<int>(dimensions.size()), dimensions.data(), nullptr));
}

Hdf5Id create_dataset(hid_t file, const std::string& name, hid_t type, hid_t space) {
  const Hdf5Id links(H5Pcreate(H5P_LINK_CREATE));
  check_hdf5(H5Pset_create_intermediate_group(links, 1));
  return Hdf5Id(H5Dcreate2(file, name.c_str(), type, space, links, H5P_DEFAULT, H5P_DEFAULT));
}

// The compound that h5py reads as complex.
Hdf5Id complex_type() {
  Hdf5Id type(H5Tcreate(H5T_COMPOUND, 2 * sizeof(double)));
  check_hdf5(H5Tinsert(type, "r", 0, H5T_NATIVE_DOUBLE));
  check_hdf5(H5Tinsert(type, "i", sizeof(double), H5T_NATIVE_DOUBLE));
  return type;
}

void set_attribute(hid_t file, const char* name, hid_t type, const void* value) {
  const Hdf5Id space(H5Screate(H5S_SCALAR)), attribute(H5Acreate2(file, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  check_hdf5(H5Awrite(attribute, type, value));
}

void set_attribute(hid_t file, const char* name, int value) { set_attribute(file, name, H5T_NATIVE_INT, &value); }

// Of fixed length: parallel HDF5 cannot write any other.
void set_attribute(hid_t file, const char* name, const std::string& value) {
  const Hdf5Id type(H5Tcopy(H5T_C_S1));
  check_hdf5(H5Tset_size(type, value.size() + 1));
  set_attribute(file, name, type, value.c_str());
}

}  // namespace

OutputFile::OutputFile(const std::string& path, const Helmholtz& problem, const Survey& survey)
    : problem_(problem), survey_(survey), file_(create_file(problem.comm(), path)) {
  write_parameters();
  write_medium();
}

double OutputFile::size_in_bytes(const Grid& grid, const Survey& survey, bool with_fields) {
  const double solves = static_cast<double>(survey.frequencies.size()) * survey.shots();
  return 16 * (grid.unknowns() + solves * (survey.receivers.size() + (with_fields ? grid.unknowns() : 0)));
}

std::string OutputFile::field_group(std::size_t frequency, std::size_t shot) {
  return concat("/fields/", frequency, "/", shot);
}

// An array that every rank knows; the first writes it.
void OutputFile::write_whole(const char* name, hid_t type, const std::vector<hsize_t>& dimensions, const void* values) {
  const Hdf5Id dataset = create_dataset(file_, name, type, create_space(dimensions));
  on_first_rank(problem_.comm(), [&] { check_hdf5(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values)); });
}

// An (nz, nx) array of value_at(index in this rank's patch, position).
template <class Value>
void OutputFile::write_nodes(const std::string& name, Value&& value_at) {
  const Grid& grid = problem_.grid();
  const Patch& patch = problem_.patch();
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(patch.nx) * patch.nz);
  for (PetscInt j = patch.j; j < patch.j + patch.nz; ++j)
    for (PetscInt i = patch.i; i < patch.i + patch.nx; ++i) values.push_back(value_at(values.size(), grid.point(i, j)));

  const auto pair = [](hsize_t z, hsize_t x) { return std::vector<hsize_t>{z, x}; };
  const Hdf5Id space = create_space(pair(grid.z.nodes, grid.x.nodes)), transfer(H5Pcreate(H5P_DATASET_XFER));
  const Hdf5Id dataset = create_dataset(file_, name, H5T_NATIVE_DOUBLE, space);
  const std::vector<hsize_t> start = pair(patch.j, patch.i), count = pair(patch.nz, patch.nx);
  check_hdf5(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
  if (size_of(problem_.comm()) > 1) check_hdf5(H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
  check_hdf5(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, create_space(count), space, transfer, values.data()));
}

void OutputFile::write_parameters() {
  const Grid& grid = problem_.grid();
  set_attribute(file_, "format", "fpm-solve");
  set_attribute(file_, "format_version", format_version);
  set_attribute(file_, "model", problem_.model().name());
  set_attribute(file_, "time_convention", "exp(-i omega t)");
  set_attribute(file_, "stencil", problem_.scheme().entries_per_row());
  set_attribute(file_, "free_surface", grid.free_surface() ? 1 : 0);
  set_attribute(file_, "simultaneous", survey_.simultaneous ? 1 : 0);
  set_attribute(file_, "damping", H5T_NATIVE_DOUBLE, &survey_.damping);
  const Point origin = survey_.origin;
  for (const auto& [name, axis, start] : {std::tuple("x", grid.x, origin.x), std::tuple("z", grid.z, origin.z)}) {
    set_attribute(file_, concat("origin_", name).c_str(), H5T_NATIVE_DOUBLE, &start);
    std::vector<double> coordinates(axis.nodes);
    for (PetscInt n = 0; n < axis.nodes; ++n) coordinates[n] = start + axis.coordinate(n);
    write_whole(name, H5T_NATIVE_DOUBLE, {coordinates.size()}, coordinates.data());
    set_attribute(file_, concat("pml_width_", name).c_str(), static_cast<int>(axis.layer));
  }
  static_assert(sizeof(Point) == 2 * sizeof(double));
  write_whole("frequencies", H5T_NATIVE_DOUBLE, {survey_.frequencies.size()}, survey_.frequencies.data());
  for (auto [name, points] :
       {std::pair("sources", survey_.source_places()), std::pair("receivers", survey_.receivers)}) {
    for (Point& p : points) p = p + origin;
    write_whole(name, H5T_NATIVE_DOUBLE, {points.size(), 2}, points.data());
  }
  std::vector<Complex> amplitudes;
  std::vector<double> delays;
  for (const Source& source : survey_.sources) {
    amplitudes.push_back(source.amplitude);
    delays.push_back(source.delay);
  }
  write_whole("source_amplitudes", complex_type(), {amplitudes.size()}, amplitudes.data());
  write_whole("source_delays", H5T_NATIVE_DOUBLE, {delays.size()}, delays.data());
}

void OutputFile::write_medium() {
  const Model& model = problem_.model();
  write_nodes("speed", [&](std::size_t, Point p) { return 1 / model.slowness(p); });
  if (model.quality()) write_nodes("quality", [&](std::size_t, Point p) { return 1 / model.loss(p); });
  if (model.density()) write_nodes("density", [&](std::size_t, Point p) { return model.density_at(p); });
}

void OutputFile::write_field(std::size_t frequency, std::size_t shot, Vec field) {
  const PetscScalar* u = nullptr;
  check(VecGetArrayRead(field, &u));
  write_nodes(field_group(frequency, shot) + "/real", [&](std::size_t n, Point) { return u[n].real(); });
  write_nodes(field_group(frequency, shot) + "/imag", [&](std::size_t n, Point) { return u[n].imag(); });
  check(VecRestoreArrayRead(field, &u));
}

void OutputFile::write_traces(const Recording& recording, const std::vector<float>& traces) {
  std::vector<double> times(recording.samples());
  for (std::size_t n = 0; n < times.size(); ++n) times[n] = n * recording.interval();
  write_whole("times", H5T_NATIVE_DOUBLE, {times.size()}, times.data());
  write_whole("wavelet", H5T_NATIVE_FLOAT, {times.size()}, recording.wavelet().data());
  write_whole("traces", H5T_NATIVE_FLOAT, {survey_.shots(), survey_.receivers.size(), times.size()}, traces.data());
}

void OutputFile::finish(const std::vector<Complex>& receiver_data, const std::vector<double>& residuals,
                        const std::vector<double>& errors) {
  const hsize_t frequencies = survey_.frequencies.size(), shots = survey_.shots();
  write_whole("receiver_data", complex_type(), {frequencies, shots, survey_.receivers.size()}, receiver_data.data());
  write_whole("residuals", H5T_NATIVE_DOUBLE, {frequencies, shots}, residuals.data());
  if (!errors.empty()) write_whole("receiver_errors", H5T_NATIVE_DOUBLE, {frequencies}, errors.data());
  check_hdf5(H5Fclose(file_.release()));
}

}  // namespace fpm::wave
