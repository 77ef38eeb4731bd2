#include "matrix/value_summary.hpp"

#include <cmath>
#include <limits>

#include "platform/threads.hpp"
#include "support/mpi.hpp"

namespace fpm {
namespace {

struct Extremes {
  double votes = 0, smallest = std::numeric_limits<double>::infinity(), largest = 0, weakest = 1;
  bool zeros = false;

  void add(const Extremes& more) {
    *this = {votes + more.votes, std::min(smallest, more.smallest), std::max(largest, more.largest),
             std::min(weakest, more.weakest), zeros || more.zeros};
  }
};

Extremes extremes_of(const SparseRows& rows, int first, int end) {
  Extremes found;
  for (int local = first; local < end; ++local) {
    const PetscInt row = rows.first() + local;
    Complex sum = 0, diagonal = 0;
    double size = 0, least = 1;
    rows.for_each(local, [&](PetscInt column, Complex value) {
      sum += value;
      size = std::max(size, magnitude(value));
      least = std::min(least, magnitude(value));
      if (column == row) diagonal = value;
    });
    if (!std::isfinite(magnitude(sum)))
      throw Error(not_finite, "Row ", row, " of the matrix holds NaN or Inf. Check the model and the assembly");
    if (size == 0) throw Error(singular, "The matrix is singular: row ", row, " is zero. Check the assembly");
    const double unit = 1 / size, loss = times(sum * unit, std::conj(diagonal)).imag();
    const double vote = std::abs(loss) > 1e-12 * size ? std::copysign(1.0, loss) : 0;
    found.add({vote, size, size, magnitude(diagonal) * unit, least == 0});
  }
  return found;
}

}  // namespace

ValueSummary summarize_values(const SparseRows& rows) {
  MPI_Comm comm = rows.comm();
  Extremes own;
  collectively(comm, [&] {
    for (const Extremes& part :
         results_of_ranges(rows.own(), [&](int first, int end) { return extremes_of(rows, first, end); }))
      own.add(part);
  });
  return {reduced(comm, own.votes, MPI_SUM) < 0 ? -1 : 1, reduced(comm, own.smallest, MPI_MIN),
          reduced(comm, own.largest, MPI_MAX), reduced(comm, own.weakest, MPI_MIN), !on_all_ranks(comm, !own.zeros)};
}

}  // namespace fpm
