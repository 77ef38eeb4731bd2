// From a user's file to a checked model.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "apps/model/error.hpp"
#include "apps/model/find_array.hpp"

namespace fpm::wave {

// What the user says about a file. The file's own header supplies the rest.
struct ModelHints {
  std::optional<Shape> shape;          // as stored, before `transpose`
  std::optional<Point> spacing;        // overrides the file's
  std::optional<std::string> units;    // one of unit_names(), in place of the file's or of m/s; it confirms odd values
  std::optional<bool> transpose = {};  // false confirms the axes of a file that leaves a doubt
  bool flip = false;                   // upside down, after `transpose`
  std::optional<SampleType> raw_type = {};
  std::string slice = {};
  std::optional<Point> origin = {};
  bool takes_origin = false;  // from the file
};

std::vector<std::string> unit_names();

Model read_model(const std::string& location, const ModelHints& hints, const Warn& warn);

// Quality factors or densities, which must have the shape of `speeds`.
Raster read_property(const std::string& location, Meaning property, const ModelHints& hints, const Raster& speeds);

}  // namespace fpm::wave
