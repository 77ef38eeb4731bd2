#include "matrix/value_summary.hpp"

#include <cmath>
#include <limits>

#include "support/mpi.hpp"

namespace fpm {

ValueSummary summarize_values(const SparseRows& rows) {
  double votes = 0, smallest = std::numeric_limits<double>::infinity(), largest = 0, weakest = 1;
  bool zeros = false;
  collectively(rows.comm(), [&] {
    for (int local = 0; local < rows.own(); ++local) {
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
      zeros |= least == 0;
      smallest = std::min(smallest, size);
      largest = std::max(largest, size);
      const double unit = 1 / size, loss = times(sum * unit, std::conj(diagonal)).imag();
      weakest = std::min(weakest, magnitude(diagonal) * unit);
      if (std::abs(loss) > 1e-12 * size) votes += loss > 0 ? 1 : -1;
    }
  });
  return {reduced(rows.comm(), votes, MPI_SUM) < 0 ? -1 : 1, reduced(rows.comm(), smallest, MPI_MIN),
          reduced(rows.comm(), largest, MPI_MAX), reduced(rows.comm(), weakest, MPI_MIN),
          !on_all_ranks(rows.comm(), !zeros)};
}

}  // namespace fpm
