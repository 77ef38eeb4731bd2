// The results of a survey, as one HDF5 file. docs/fpm-solve-output.md gives the layout.
#pragma once

#include <string>
#include <vector>

#include "apps/model/hdf5_id.hpp"
#include "apps/model/survey.hpp"
#include "apps/wave/gather.hpp"
#include "apps/wave/helmholtz.hpp"

namespace fpm::wave {

// Every member is collective, and each rank writes its own patch of a field.
class OutputFile {
 public:
  static constexpr int format_version = 1;

  OutputFile(const std::string& path, const Helmholtz& problem, const Survey& survey);

  static double size_in_bytes(const Grid& grid, const Survey& survey, bool with_fields);
  static std::string field_group(std::size_t frequency, std::size_t shot);

  void write_field(std::size_t frequency, std::size_t shot, Vec field);

  // Only the first rank needs the traces.
  void write_traces(const Recording& recording, const std::vector<float>& traces);

  // Writes these, and closes the file.
  void finish(const std::vector<Complex>& receiver_data, const std::vector<double>& residuals,
              const std::vector<double>& errors);

 private:
  void write_parameters();
  void write_medium();
  void write_whole(const char* name, hid_t type, const std::vector<hsize_t>& dimensions, const void* values);
  template <class Value>
  void write_nodes(const std::string& name, Value&& value_at);

  const Helmholtz& problem_;
  const Survey& survey_;
  Hdf5Id file_;
};

}  // namespace fpm::wave
