// The factors of one matrix at a time: those of the fast propagation method, or the last resort. It does as it is told;
// refine/policy.hpp decides.
#pragma once

#include <memory>
#include <string>

#include "platform/threads.hpp"
#include "solver/changes.hpp"
#include "solver/history.hpp"
#include "solver/last_resort.hpp"
#include "solver/layout.hpp"
#include "solver/operator.hpp"

namespace fpm {

// A matrix, and what is known about it and its use.
struct Input : Geometry {
  std::string leaf_prefix;
  PetscObject owner;  // for -info
  const MumpsControls& mumps;
  bool declared_singular = false;
  bool for_eigensolver = false;
  bool warns = true;                   // on taking the last resort
  const char* needs_pivots = nullptr;  // what the program wants that only pivoted factors can give
};

// All methods that take an Input or a Mat are collective. Those that factor throw `singular` at a zero pivot, and leave
// no factors when they throw.
class Solver {
 public:
  // The settings may change between set-ups. Keeps the analysis if they and the pattern are the same, and in a
  // loop also the factors of all that has not changed.
  void set_up(const Input& input, const Settings& settings);
  void clear();

  // The most bytes that this rank is expected to need for that. It only analyzes, and a set-up can go on from there.
  double expected_peak(const Input& input, const Settings& settings);

  // Factor again: by the method, the matrix as it is now; the same more accurately; by MUMPS.
  void refresh(const Input& input);
  void tighten(const Input& input, const Settings& tighter);
  void take_last_resort(const Input& input);

  bool ready() const { return factorization_ || last_resort_; }
  bool has_factored(Mat matrix) const;

  // Unless this is null, there is no factorization, analysis or form.
  const LastResort* last_resort() const { return last_resort_.get(); }

  // The matrix as it is now, which need not be the one that was factored.
  Operator& current(Mat matrix);

  // How vectors stand for those of the factored matrix, and for those of the matrix as it is now.
  std::shared_ptr<const ScalarForm> form() const { return form_; }
  std::shared_ptr<const ScalarForm> current_form(Mat matrix);

  const Analysis* analysis() const { return analysis_.get(); }
  const Layout* layout() const { return dynamic_cast<const Layout*>(analysis()); }  // null unless it is for trace maps
  Factorization& factorization() const { return *factorization_; }
  const Settings& settings_in_use() const { return in_use_; }
  bool is_tightened() const { return in_use_.values() != asked_.values(); }

  // How many right-hand sides to take together.
  int columns_at_once() const { return factorization_ ? factorization_->columns_at_once() : 8; }

  // How many serve the last set-up and its solves, on this rank.
  int threads() const { return threads_; }

  // On this rank: of the factors, and of those with the maps, the analysis, work arrays and any copy of the matrix.
  double factor_bytes() const;
  double bytes() const;

  // How many leaves or fronts the last set-up factored, unless it was a whole one.
  std::optional<int> parts_updated() const { return parts_updated_; }

  History history;

  // Since the last factorization: whether a random right-hand side has been solved, and how much was accelerated.
  bool probed = false;
  int accelerated_passes = 0;

  static StudiedMatrix study(const Input& input, const Settings& settings, const Study& request);

 private:
  Threads start_threads(Mat matrix);
  std::shared_ptr<SparseRows> analyze(const Input& input);
  void factor(const Input& input);
  bool update(const Input& input);
  void watch_for_loop(const Input& input, const SparseRows& rows);
  void count_set_up();

  Settings asked_, in_use_;
  Version version_;  // that was factored
  std::shared_ptr<const ScalarForm> form_;
  std::optional<Operator> current_;
  std::unique_ptr<Analysis> analysis_;
  std::unique_ptr<Factorization> factorization_;
  std::unique_ptr<LastResort> last_resort_;

  int threads_ = 1;
  RowSample sample_;
  bool in_loop_ = false;
  std::optional<int> parts_updated_;
};

}  // namespace fpm
