// An approximate inverse P of one matrix, by trace maps or by fronts, and the analysis that it rests on. It keeps no
// reference to the matrix.
#pragma once

#include <functional>
#include <memory>

#include "matrix/fields.hpp"
#include "matrix/pattern.hpp"
#include "partition/grid/grid.hpp"
#include "solver/settings.hpp"
#include "solver/terminals.hpp"
#include "tree/trace_tree.hpp"

namespace fpm {

struct FactorControl {
  const Settings& settings;
  const std::string& leaf_prefix;
  bool in_loop = false;  // keep what update() needs
  std::optional<Study> study = std::nullopt;
};

// Takes some rows of (C P B)', from the one with this number on. Every rank gets all of them.
using ResponseRows = std::function<void(int first, View<Complex> rows)>;

// Methods that take rows or vectors are collective.
class Factorization {
 public:
  Factorization(const Factorization&) = delete;
  Factorization& operator=(const Factorization&) = delete;
  virtual ~Factorization() = default;

  // Factors again only the parts whose values have changed, and all above them, with the same control. Returns null,
  // or why a whole set-up is needed. After that, or an exception, these factors are of no use.
  virtual const char* update(const SparseRows& rows, const FactorControl& control) = 0;
  virtual bool can_update() const = 0;

  // This rank's leaves or fronts that the last update has factored, and all of them.
  struct Renewal {
    int renewed, all;
    const char* parts;
  };
  virtual Renewal renewal() const = 0;

  // x += P b, or x += P' b, best for so many columns.
  virtual int columns_at_once() const = 0;
  virtual void add_solution(const Sources& sources, View<Complex> x, Pass pass) = 0;

  // C P B for sparse B and C, from the parts that hold sources or receivers. With `transposed`, P' takes the place of
  // P.
  virtual void sparse_pass(const SparseVectors& sources, const SparseVectors& receivers, bool transposed,
                           const ResponseRows& take) = 0;

  // On this rank: the factors, what is kept for updates, and all that it holds.
  virtual double factor_bytes() const = 0;
  virtual double kept_bytes() const = 0;
  virtual double bytes() const = 0;

  VectorFields& fields() { return fields_; }
  const Scaling& scaling() const { return scaling_; }
  const Defaults& defaults() const { return defaults_; }

 protected:
  explicit Factorization(const Regions& regions) : fields_(regions, scaling_) {}

  Scaling scaling_;
  VectorFields fields_;
  Defaults defaults_;
};

// All that depends on the pattern of the matrix and not on its values. It lasts from one set-up to the next.
// Methods that take rows are collective.
class Analysis {
 public:
  virtual ~Analysis() = default;

  virtual const Pattern& analyzed() const = 0;
  virtual const Ghosts& ghosts() const = 0;
  virtual const Grid* found_grid() const = 0;  // in 2D, or null
  virtual std::size_t bytes() const = 0;

  // Whether the nonzero entries are still where they were.
  bool fits(const SparseRows& rows) const { return covers(rows) && Pattern(rows) == analyzed(); }

  // The part of that which needs no pass over the entries: whether the ranks hold the same rows.
  bool covers(const SparseRows& rows) const {
    // Residuals need the ghosts to cover the stored zeros too.
    const std::vector<PetscInt>&held = ghosts().rows(), &needed = rows.foreign_columns();
    return on_all_ranks(rows.comm(), rows.own() == ghosts().own() &&
                                         std::includes(held.begin(), held.end(), needed.begin(), needed.end()));
  }

  // For both, the ghost rows must have been fetched. The analysis must outlive the factorization.
  virtual std::unique_ptr<Factorization> factor(const SparseRows& rows, const FactorControl& control) = 0;

  // The most bytes that this rank is expected to hold for the analysis, the factorization and a solve.
  virtual double expected_peak(const SparseRows& rows, const Settings& settings) const = 0;

  bool in_3d = false;  // what the graph is taken for
};

}  // namespace fpm
