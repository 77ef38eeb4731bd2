// What a user has said of the rows of a real form, restated for its complex unknowns. Of any other matrix it is as
// said.
#pragma once

#include "solver/layout.hpp"

namespace fpm {

class PairedGeometry {
 public:
  // Collective. It must not outlive its arguments.
  PairedGeometry(const Geometry& given, const SparseRows& rows);

  Geometry get() const { return {matrix_, hint_, dm_, points_ ? *points_ : given_points_}; }

 private:
  Mat matrix_;
  GridHint hint_;
  Handle<DM> dm_;
  const Coordinates& given_points_;
  std::optional<Coordinates> points_;
};

}  // namespace fpm
