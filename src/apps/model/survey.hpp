#pragma once

#include <string>
#include <vector>

#include "apps/model/model.hpp"

namespace fpm::wave {

struct Survey {
  std::vector<double> frequencies;
  std::vector<Point> sources, receivers;
};

// "X,Z[,X,Z...]", where one of each pair may be a range FIRST:LAST:STEP; or the path of a text table.
std::vector<Point> read_points(const std::string& text);

// `role` names a point in the message.
void require_inside(const Model& model, const std::vector<Point>& points, const char* role);

}  // namespace fpm::wave
