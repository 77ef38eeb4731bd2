#include "solver/residual.hpp"

#include <cmath>
#include <limits>

#include "dense/simd.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Rows at a time: their entries stay in cache while all columns use them.
constexpr int row_block = 1024;

// r = b - A x on some rows, where value(column) is x there.
template <class Value>
FPM_INLINE void subtract_product(const Csr& a, int first, int end, const Complex* b, const Value& value, Complex* r) {
  using V = Vector<double, 16>;
  const PetscInt *starts = a.starts, *columns = a.columns;
  const Complex* entries = a.values;
  for (int row = first; row < end; ++row) {
    V by_real = load<double, 16>(reinterpret_cast<const double*>(b + row)), by_imag{};
    for (PetscInt k = starts[row], stop = starts[row + 1]; k < stop; ++k) {
      const V x = load<double, 16>(reinterpret_cast<const double*>(value(columns[k])));
      by_real -= x * entries[k].real();
      by_imag += x * entries[k].imag();
    }
    save(by_real + V{by_imag[1], -by_imag[0]}, r + row);
  }
}

// Adds the squares of complex numbers to `squares`, and returns the largest real or imaginary part.
template <int Bytes>
FPM_INLINE double scan(const Complex* values, int count, double& squares) {
  using V = Vector<double, Bytes>;
  constexpr int step = Bytes / sizeof(Complex);
  V sum{}, high{}, low{};
  int i = 0;
  for (; i + step <= count; i += step) {
    const V part = load<double, Bytes>(reinterpret_cast<const double*>(values + i));
    sum += part * part;
    high = part > high ? part : high;
    low = part < low ? part : low;
  }
  double largest = 0;
  for (int lane = 0; lane < 2 * step; ++lane) {
    squares += sum[lane];
    largest = std::max({largest, high[lane], -low[lane]});
  }
  if constexpr (step > 1) largest = std::max(largest, scan<16>(values + i, count - i, squares));
  return largest;
}

bool is_uniform(const Scaling& scaling) { return scaling.rows.empty() && scaling.columns.empty(); }

}  // namespace

Residual::Residual(Mat matrix, const Ghosts* ghosts, bool transposed)
    : matrix_(matrix), ghosts_(ghosts), transposed_(transposed) {
  const MPI_Comm comm = comm_of(matrix);
  if (ghosts && !transposed && is_aij(matrix)) {
    rows_.emplace(matrix);
    collectively(comm, [&] {
      for (const PetscInt column : rows_->foreign_columns())
        ghost_of_column_.push_back(ghosts->local(column) - ghosts->own());
    });
    return;
  }
  PetscInt own = 0, all = 0;
  check(MatGetLocalSize(matrix, &own, nullptr));
  check(MatGetSize(matrix, &all, nullptr));
  for (Handle<Vec>* vector : {&x_, &product_})
    check(size_of(comm) == 1 ? VecCreateSeqWithArray(comm, 1, own, nullptr, vector->put())
                             : VecCreateMPIWithArray(comm, 1, own, all, nullptr, vector->put()));
}

void Residual::compute(View<Complex> b, View<Complex> x, View<Complex> r, const Scaling& scaling, Measure* measures) {
  const Phase phase(Event::residual);
  std::fill_n(measures, b.cols, Measure{});
  if (!rows_) {
    for (int j = 0; j < b.cols; ++j) {
      by_petsc(b.column(j), x.column(j), r.column(j), b.rows);
      accumulate(r.column(j), x.column(j), 0, b.rows, scaling, measures[j]);
    }
    return combine(measures, b.cols, scaling);
  }

  collectively(rows_->comm(), [&] { ghost_values_.reshape(ghosts_->count(), b.cols); });
  for (int j = 0; j < b.cols; ++j) ghosts_->pull(x.column(j), ghost_values_.column(j));
  for (int first = 0; first < b.rows; first += row_block)
    for (int j = 0; j < b.cols; ++j) {
      const int end = std::min(first + row_block, b.rows);
      const Complex *own = x.column(j), *ghosts = ghost_values_.column(j);
      with_simd(vector_bytes(), [&](auto) FPM_INLINE_LAMBDA {
        subtract_product(
            rows_->inner(), first, end, b.column(j), [own](PetscInt column) { return own + column; }, r.column(j));
        if (ghost_of_column_.empty()) return;
        const Csr& outer = rows_->outer();
        for (int row = first; outer.starts[row] < outer.starts[end]; ++row) {
          row = static_cast<int>(std::upper_bound(outer.starts + row, outer.starts + end, outer.starts[row]) -
                                 outer.starts) -
                1;
          subtract_product(
              outer, row, row + 1, r.column(j), [&](PetscInt column) { return ghosts + ghost_of_column_[column]; },
              r.column(j));
        }
      });
      accumulate(r.column(j), own, first, end, scaling, measures[j]);
    }
  count_flops(8.0 * b.cols * rows_->inner().starts[b.rows]);
  combine(measures, b.cols, scaling);
}

void Residual::by_petsc(const Complex* b, Complex* x, Complex* r, int size) {
  check(VecPlaceArray(x_, x));
  check(VecPlaceArray(product_, r));
  const PetscErrorCode code = (transposed_ ? MatMultTranspose : MatMult)(matrix_, x_, product_);
  check(VecResetArray(x_));
  check(VecResetArray(product_));
  check(code);
  for (int i = 0; i < size; ++i) r[i] = b[i] - r[i];
}

void Residual::measure(View<Complex> b, const Scaling& scaling, Measure* measures) const {
  const Phase phase(Event::residual);
  std::fill_n(measures, b.cols, Measure{});
  for (int j = 0; j < b.cols; ++j)
    for (int first = 0; first < b.rows; first += row_block)
      accumulate(b.column(j), nullptr, first, std::min(first + row_block, b.rows), scaling, measures[j]);
  combine(measures, b.cols, scaling);
}

// Leaves `norm` squared, and the common factor of the scaling out.
void Residual::accumulate(const Complex* r, const Complex* x, int first, int end, const Scaling& scaling,
                          Measure& measure) const {
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    double unused = 0;
    if (x) measure.solution = std::max(measure.solution, scan<bytes>(x + first, end - first, unused));
    const double largest = scan<bytes>(r + first, end - first, measure.norm);
    if (is_uniform(scaling)) measure.source = measure.defect = std::max(measure.defect, largest);
    if (is_uniform(scaling) || largest == 0) return;
    double source = measure.source, defect = measure.defect;
    for (int i = first; i < end; ++i) {
      const double size = magnitude(r[i]), row = scaling.rows.empty() ? 1 : magnitude(scaling.rows[i]),
                   column = scaling.column(i);
      source = std::max(source, size * (transposed_ ? column : row));
      defect = std::max(defect, size * row * column);
    }
    measure.source = source;
    measure.defect = defect;
  });
}

void Residual::combine(Measure* measures, int columns, const Scaling& scaling) const {
  const MPI_Comm comm = comm_of(matrix_);
  for (Measure* measure = measures; measure < measures + columns; ++measure) {
    double largest[] = {measure->source, measure->defect, measure->solution};
    reduce(comm, largest, 3, MPI_MAX);
    const double norm = std::sqrt(reduced(comm, measure->norm, MPI_SUM)), factor = std::abs(scaling.factor);
    // Maxima pass over NaN, and the sum does not.
    const double defect = std::isnan(norm) ? std::numeric_limits<double>::infinity() : factor * largest[1];
    *measure = {norm, largest[0] * (transposed_ ? 1 : factor), defect, largest[2]};
  }
}

}  // namespace fpm
