// The fast propagation method for one matrix at a time: what the PC and the KSP share.
#pragma once

#include <memory>
#include <string>

#include "solver/factorization.hpp"
#include "solver/operator.hpp"

namespace fpm {

// Where a matrix comes from, and what is known about it.
struct Source : Geometry {
  std::string leaf_prefix;
  PetscObject owner;  // for -info
};

// What refinement has shown of a set-up: that the matrix is not singular, and then that each plain pass gains.
enum class Evidence { none, regular, contracting };

// All methods that take a Source or a Mat are collective.
class Solver {
 public:
  // The settings may change between set-ups. Keeps the layout if they and the pattern are the same, and in a
  // loop also the factors of all that has not changed.
  void set_up(const Source& source, const Settings& settings);
  void clear();

  // Factors again: for the matrix as it is now if that has changed, else more accurately; see Settings::tightened.
  bool can_improve(Mat matrix, bool or_last_resort) const;
  void improve(const Source& source, const char* cause = "Refinement stalls", double enough = 0);

  bool ready() const { return factorization_ != nullptr; }
  bool has_factored(Mat matrix) const;

  // The matrix as it is now, which need not be the one that was factored.
  Operator& current(Mat matrix);

  // How vectors stand for those of the factored matrix, and for those of the matrix as it is now. If these pair their
  // rows differently, the second factors again.
  std::shared_ptr<const ScalarForm> form() const { return form_; }
  std::shared_ptr<const ScalarForm> current_form(const Source& source);

  Layout* layout() const { return layout_.get(); }
  Factorization& factorization() const { return *factorization_; }
  const Settings& settings_in_use() const { return in_use_; }

  // Of all that it holds on this rank, once it is ready: factors, maps, layout, work arrays and any copy of the matrix.
  double bytes() const {
    return factorization_->bytes() + static_cast<double>(layout_->bytes() + (current_ ? current_->bytes() : 0));
  }

  // How many leaves the last set-up factored, unless it was a whole one.
  std::optional<int> leaves_updated() const { return leaves_updated_; }

  // Since the last factorization.
  Evidence evidence = Evidence::none;
  int accelerated_passes = 0;

  static Specimen study(const Source& source, const Settings& settings, const Study& request);

 private:
  void factor(const Source& source);
  bool update(const Source& source);
  void watch_for_loop(const Source& source, const SparseRows& rows);
  void take_last_resort(const Source& source, const char* cause);
  bool tighten(const Source& source, const char* cause, double enough = 0);

  Settings asked_, in_use_;
  Version version_;  // that was factored
  std::shared_ptr<const ScalarForm> form_;
  std::optional<Operator> current_;
  std::unique_ptr<Layout> layout_;
  std::unique_ptr<Factorization> factorization_;

  RowSample sample_;
  bool in_loop_ = false;
  std::optional<int> leaves_updated_;
};

}  // namespace fpm
