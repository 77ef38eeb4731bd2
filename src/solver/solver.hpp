// The fast propagation method for one matrix at a time: what the PC and the KSP share.
#pragma once

#include <memory>
#include <string>

#include "solver/factorization.hpp"

namespace fpm {

// Where a matrix comes from, and what is known about it.
struct Source : Geometry {
  std::string leaf_prefix;
  PetscObject owner;  // for -info
};

// All methods that take a Source are collective.
class Solver {
 public:
  // The settings may change between set-ups. Keeps the layout if they and the pattern are the same.
  void set_up(const Source& source, const Settings& settings);
  void clear();

  // Factors again: for the matrix as it is now if that has changed, else more accurately. False if neither can help.
  bool improve(const Source& source);

  bool ready() const { return factorization_ != nullptr; }
  bool has_factored(Mat matrix) const;

  Layout* layout() const { return layout_.get(); }
  Factorization& factorization() const { return *factorization_; }
  const Settings& settings_in_use() const { return in_use_; }

  // Whether refinement has shown that the factorization inverts the matrix.
  bool proven = false;

  static Specimen study(const Source& source, const Settings& settings, const Study& request);

 private:
  // What identifies a matrix and its values.
  struct Version {
    PetscObjectId id = -1;
    PetscObjectState values = -1, blocks = 0;
  };
  static Version version_of(Mat matrix);

  void factor(const Source& source);
  bool tighten(const Source& source, const char* cause);

  Settings asked_, in_use_;
  Version version_;
  std::unique_ptr<Layout> layout_;
  std::unique_ptr<Factorization> factorization_;
};

}  // namespace fpm
