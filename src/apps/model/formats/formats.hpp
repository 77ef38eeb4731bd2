// One reader for each file format. They report what the file holds, and do not judge whether it is a medium.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "apps/model/formats/binary.hpp"
#include "apps/model/formats/input_file.hpp"
#include "apps/model/labels.hpp"
#include "apps/model/model.hpp"

namespace fpm::wave {

using Shape = std::array<std::size_t, 2>;  // NX, NZ

struct FileArray {
  const char* format = "";
  Raster raster;
  std::optional<Point> spacing = {};  // in metres, if the file says
  std::string unit = {};              // of the values, if the file says
  std::string doubt = {};             // why the axes may be the other way round; the user must then decide
  bool has_origin = false;            // the file puts its first sample somewhere other than (0, 0)
  bool flat = false;                  // the file is a plain list, which the user's shape has folded
};

// What a file may leave unsaid.
struct ArrayHints {
  std::optional<Shape> shape = {};  // folds a plain list, z fastest, and confirms that a text table is a matrix
  std::optional<SampleType> raw_type = {};
  Meaning wanted = Meaning::speed;  // among the columns of a table
};

// Tells the format from the content. `location` is a path, or PATH:PART.
FileArray read_array(const std::string& location, const ArrayHints& hints);

FileArray read_hdf5(const InputFile& file, const std::string& dataset);
FileArray read_matlab(const InputFile& file, const std::string& variable);
FileArray read_npy(const std::string& name, std::string_view bytes, const std::string& index);
FileArray read_npz(const InputFile& file, const std::string& part);
FileArray read_raw(const InputFile& file, const ArrayHints& hints);
FileArray read_rsf(const InputFile& file);
FileArray read_segy(const InputFile& file);
FileArray read_seismic_unix(const InputFile& file);
FileArray read_text_array(const InputFile& file, const std::string& columns, const ArrayHints& hints);

bool looks_like_rsf(std::string_view head);
bool looks_like_segy(std::string_view bytes);
bool looks_like_seismic_unix(std::string_view bytes);

// The one among a file's matrices that `named` names, or the only one.
std::string choose_matrix(const std::string& path, const std::string& named, const std::vector<std::string>& matrices);

}  // namespace fpm::wave
