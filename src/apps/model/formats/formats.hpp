// One reader for each file format. They report what the file holds, and do not judge whether it is a medium.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "apps/model/model.hpp"

namespace fpm::wave {

using Shape = std::array<std::size_t, 2>;  // NX, NZ

struct FileArray {
  const char* format = "";
  Raster raster;
  std::optional<Point> spacing = {};  // in metres, if the file says
  bool has_origin = false;            // the file puts its first sample somewhere other than (0, 0)
  bool flat = false;                  // the file is a plain list, which the user's shape has folded
};

// "file.h5:/m" as its path and its dataset, which is empty for a plain path.
std::pair<std::string, std::string> split_location(const std::string& location);

// Tells the format from the content. Only a plain list of values uses `shape`, with z fastest.
FileArray read_array(const std::string& location, const std::optional<Shape>& shape);

FileArray read_hdf5(const std::string& path, const std::string& dataset);
FileArray read_npy(const std::string& path);
FileArray read_raw(const std::string& path, const std::optional<Shape>& shape);
FileArray read_rsf(const std::string& path);
FileArray read_segy(const std::string& path);
FileArray read_text_array(const std::string& path, const std::optional<Shape>& shape);

// `head` is the start of the file.
bool looks_like_rsf(std::string_view head);
bool looks_like_segy(std::string_view head, std::size_t file_size);

}  // namespace fpm::wave
