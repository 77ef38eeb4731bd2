// True residuals r = b - A x, or b - A' x, of a block of solutions, and their sizes.
#pragma once

#include <array>
#include <functional>
#include <limits>

#include "matrix/fields.hpp"
#include "platform/threads.hpp"
#include "solver/operator.hpp"

namespace fpm {

// Of one column. Pinned rows, and rows that a judgement by rows finds finished, count in `norm` only.
struct Measure {
  // The 2-norms of r as the user has it, as the scaled system has it, and in the units of x. Between them, no scaling
  // of the matrix hides a part of it.
  double norm = 0, scaled = 0, defect = 0;

  // The 2-norm of x as the scaled system has it.
  double solution = 0;

  // The largest |r_i| / (|A| |x| + |b|)_i, as in LAPACK's refinement. Where a field has decayed, r_i is held against a
  // typical entry of b instead, if that is kinder in all three scalings.
  double backward_error = std::numeric_limits<double>::infinity();
};

// It borrows the arrays of the matrix, and lasts for one solve. All its methods are collective.
class Residual {
 public:
  static constexpr int most_columns = 16;
  using Measures = std::array<Measure, most_columns>;

  // Is called with a column, a first row, a count, and those values of r, until it has had all. Any worker calls.
  using Keep = std::function<void(int, int, int, const Complex*)>;

  Residual(Operator& matrix, const Scaling& scaling, bool transposed);

  // The measures of b itself. Call it first for each b.
  const Measures& start(View<Complex> b);
  const Measures& first() const { return first_; }
  const Support& support() const { return support_; }

  // `by_rows` takes longer. It finds the backward error, and clears the rows that hold nothing but rounding errors.
  Measures compute(View<Complex> b, View<Complex> x, bool by_rows, const Keep& keep);

  // The same for b = 0.
  void negated_product(View<Complex> x, const Keep& keep) { compute({}, x, false, keep); }

  bool is_real() const { return rows_->form()->is_real(); }
  PinnedRows& pinned() const { return pinned_; }

 private:
  // Rows at a time: they stay in cache while they are computed and measured.
  static constexpr int row_block = Support::block;
  static_assert(rows_per_range % row_block == 0);
  static_assert(most_columns <= 8 * sizeof(Support::columns[0]));

  // What a worker needs for a block of rows.
  struct Scratch {
    Matrix<Complex> r;
    std::array<double, row_block> terms;

    // What turns them into the scaled residual, the defect and the scaled solution, unless all rows are alike.
    int weighted_block = -1;
    std::array<double, row_block> to_scaled, to_defect, to_solution;
  };

  // Some rows of one column of r. Unless null, `terms` is |A| |x| + |b| on them.
  struct Part {
    int column, first, count;
    Complex* r;
    const double* terms;
  };
  using Finish = std::function<void(const Part&, Scratch&, Measures&)>;

  void prepare(int rows, int columns, bool by_rows);
  template <class Visit>
  void for_each_block(int rows, const Visit& visit);
  void compute_plain(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish);
  void compute_transposed(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish);
  void load_weights(int first, int count, Scratch& scratch) const;
  void measure_scaled(const Part& part, const Scratch& scratch, std::optional<double> norm, Measure& measure) const;
  double clear_finished_rows(const Part& part, const Scratch& scratch) const;
  Measures combined(int columns) const;

  std::shared_ptr<const SparseRows> rows_;
  const Ghosts& neighbours_;
  const Scaling& scaling_;
  PinnedRows& pinned_;
  bool transposed_;

  Measures first_;
  Support support_;
  Matrix<Complex> r_, foreign_;
  Matrix<double> terms_;
  PerWorker<Scratch> scratch_;
  std::vector<Measures> by_range_;
  Measures nothing_;  // those of no rows
};

}  // namespace fpm
