// One reader for each file format. They list what the file holds, and do not judge what it is for.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "apps/model/formats/archive.hpp"
#include "apps/model/formats/input_file.hpp"

namespace fpm::wave {

using Shape = std::array<std::size_t, 2>;  // NX, NZ

// What a file may leave unsaid.
struct ArrayHints {
  std::optional<Shape> shape = {};  // folds a plain list, z fastest, and confirms that a file is one matrix
  std::optional<SampleType> raw_type = {};
  Meaning wanted = Meaning::speed;  // among the arrays of a file, or the columns of a table
  std::string slice = {};           // N, or an index or a colon for each axis
};

// These tell the format from the content. The first knows those whose arrays have names, and NumPy's; the second all.
// `part` is what followed the path. A reader clears it if it has no more to pick.
std::optional<Archive> open_container(const InputFile& file, const std::string& part);
Archive open_archive(const InputFile& file, std::string& part, const ArrayHints& hints);

Archive read_hdf5(const InputFile& file, const std::string& dataset);
Archive read_matlab(const InputFile& file);
Archive read_npy(const InputFile& file);
Archive read_npz(const InputFile& file);
Archive read_raw(const InputFile& file, const ArrayHints& hints);
Archive read_rsf(const InputFile& file);
Archive read_segy(const InputFile& file, const ArrayHints& hints);
Archive read_seismic_unix(const InputFile& file, const ArrayHints& hints);
Archive read_text_array(const InputFile& file, const std::string& columns, const ArrayHints& hints);

bool looks_like_rsf(std::string_view head);
bool looks_like_segy(std::string_view bytes);
bool looks_like_seismic_unix(std::string_view bytes);

}  // namespace fpm::wave
