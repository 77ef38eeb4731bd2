// The results of a survey, as one HDF5 file. docs/fpm-solve.md gives the layout.
#pragma once

#include <string>
#include <vector>

#include "apps/model/hdf5_id.hpp"
#include "apps/model/survey.hpp"
#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// Every member is collective, and each rank writes its own patch of a field.
class OutputFile {
 public:
  static constexpr int format_version = 1;

  OutputFile(const std::string& path, const Helmholtz& problem, const Survey& survey, bool with_fields);

  static double size_in_bytes(const Grid& grid, const Survey& survey, bool with_fields);
  static std::string field_group(std::size_t frequency, std::size_t source);

  void record(std::size_t frequency, std::size_t source, Vec field, double true_residual);

  // Writes what was recorded at the receivers, and closes the file.
  void finish();

 private:
  void write_parameters();
  void write_medium();
  void write_whole(const char* name, hid_t type, const std::vector<hsize_t>& dimensions, const void* values);
  template <class Value>
  void write_nodes(const std::string& name, Value&& value_at);

  const Helmholtz& problem_;
  const Survey& survey_;
  bool with_fields_;
  Hdf5Id file_;
  std::vector<std::complex<double>> receiver_data_;
  std::vector<double> residuals_;
};

}  // namespace fpm::wave
