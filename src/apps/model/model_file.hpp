// From a user's file to a checked model.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "apps/model/formats/formats.hpp"

namespace fpm::wave {

// What the user says about a file. The file's own header supplies the rest.
struct ModelHints {
  std::optional<Shape> shape;        // as stored, before `transpose`
  std::optional<Point> spacing;      // overrides the file's
  std::optional<std::string> units;  // one of unit_names(). Without it, the values must be plausible as m/s.
  bool transpose = false;
};

std::vector<std::string> unit_names();

// `warn` hears of what may be wrong but cannot be proved so.
Model read_model(const std::string& location, const ModelHints& hints,
                 const std::function<void(const std::string&)>& warn);

// Quality factors, which must have the shape of `speeds`.
Raster read_quality(const std::string& location, const ModelHints& hints, const Raster& speeds);

}  // namespace fpm::wave
