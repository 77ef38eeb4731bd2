// From a user's file to a checked model.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "wave/model.hpp"

namespace fpm::wave {

using Shape = std::array<std::size_t, 2>;  // NX, NZ

// What the user says about a file. The file's own header supplies the rest.
struct ModelHints {
  std::optional<Shape> shape;
  std::optional<Point> spacing;
};

Model read_model(const std::string& path, const ModelHints& hints);

}  // namespace fpm::wave
