// What identifies a matrix and its values.
#pragma once

#include <petsc/private/petscimpl.h>

#include <tuple>

#include "matrix/aij.hpp"

namespace fpm {

class Version {
 public:
  Version() = default;
  explicit Version(Mat matrix) {
    check(PetscObjectGetId(as_object(matrix), &id_));
    check(PetscObjectStateGet(as_object(matrix), &values_));
    // A nest does not notice that a block has changed.
    for (Mat block : blocks_of(matrix)) {
      PetscObjectState state = 0;
      check(PetscObjectStateGet(as_object(block), &state));
      blocks_ += state;
    }
  }

  bool operator==(const Version& other) const {
    return std::tie(id_, values_, blocks_) == std::tie(other.id_, other.values_, other.blocks_);
  }

 private:
  PetscObjectId id_ = -1;
  PetscObjectState values_ = -1, blocks_ = 0;
};

}  // namespace fpm
