#include "solver/residual.hpp"

#include <cmath>
#include <limits>

#include "dense/simd.hpp"
#include "solver/sparse_product.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// Rows at a time: they stay in cache while they are computed and measured.
constexpr int row_block = 512;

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
  MPI_Comm comm = comm_of(matrix);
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

void Residual::compute(View<Complex> b, View<Complex> x, const Scaling& scaling, Measure* measures, const Keep& keep) {
  const Phase phase(Event::residual);
  std::fill_n(measures, b.cols, Measure{});
  const auto finish = [&](int j, int first, int end, const Complex* r) {
    accumulate(r, x.column(j), first, end, scaling, measures[j]);
    keep(j, first, end - first, r);
  };
  if (!rows_) {
    collectively(comm_of(matrix_), [&] { part_.reshape(b.rows, 1); });
    for (int j = 0; j < b.cols; ++j) {
      by_petsc(b.column(j), x.column(j), part_.data, b.rows);
      finish(j, 0, b.rows, part_.data);
    }
    return combine(measures, b.cols, scaling);
  }

  const int foreign = length(ghost_of_column_);
  collectively(rows_->comm(), [&] {
    ghost_values_.reshape(ghosts_->count(), 1);
    foreign_x_.reshape(foreign, b.cols);
    part_.reshape(row_block + 4, b.cols);  // no multiple of a cache way
  });
  for (int j = 0; j < b.cols; ++j) {
    ghosts_->pull(x.column(j), ghost_values_.data);
    for (int i = 0; i < foreign; ++i) foreign_x_(i, j) = ghost_values_(ghost_of_column_[i], 0);
  }
  for (int first = 0; first < b.rows; first += row_block) {
    const int end = std::min(first + row_block, b.rows);
    const View<Complex> r = part_.block(0, 0, end - first, b.cols);
    if (has_source_[first / row_block])
      copy(b.block(first, 0, r.rows, r.cols), r);
    else
      fill(r, Complex{});
    subtract_product(rows_->inner(), first, end, x, r);
    if (foreign > 0) subtract_outer_product(first, end, r);
    for (int j = 0; j < b.cols; ++j) finish(j, first, end, r.column(j));
  }
  count_flops(8.0 * b.cols * rows_->inner().starts[b.rows]);
  combine(measures, b.cols, scaling);
}

// Few rows reach foreign columns, so they are searched for.
void Residual::subtract_outer_product(int first, int end, View<Complex> r) const {
  const Csr& outer = rows_->outer();
  for (int row = first; outer.starts[row] < outer.starts[end];) {
    row = static_cast<int>(std::upper_bound(outer.starts + row, outer.starts + end, outer.starts[row]) - outer.starts);
    subtract_product(outer, row - 1, row, foreign_x_, r.block(row - 1 - first, 0, 1, r.cols));
  }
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

void Residual::measure(View<Complex> b, const Scaling& scaling, Measure* measures) {
  const Phase phase(Event::residual);
  collectively(comm_of(matrix_), [&] { has_source_.assign(b.rows / row_block + 1, false); });
  std::fill_n(measures, b.cols, Measure{});
  for (int j = 0; j < b.cols; ++j)
    for (int first = 0; first < b.rows; first += row_block)
      if (!accumulate(&b(first, j), nullptr, first, std::min(first + row_block, b.rows), scaling, measures[j]))
        has_source_[first / row_block] = true;
  combine(measures, b.cols, scaling);
}

// Leaves `norm` squared, and the common factor of the scaling out.
bool Residual::accumulate(const Complex* r, const Complex* x, int first, int end, const Scaling& scaling,
                          Measure& measure) const {
  double largest = 0, squares = 0;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    double unused = 0;
    if (x) measure.solution = std::max(measure.solution, scan<bytes>(x + first, end - first, unused));
    largest = scan<bytes>(r, end - first, squares);
    if (is_uniform(scaling)) measure.source = measure.defect = std::max(measure.defect, largest);
    if (is_uniform(scaling) || largest == 0) return;
    double source = measure.source, defect = measure.defect;
    for (int i = first; i < end; ++i) {
      const double size = magnitude(r[i - first]), row = scaling.rows.empty() ? 1 : magnitude(scaling.rows[i]),
                   column = scaling.column(i);
      source = std::max(source, size * (transposed_ ? column : row));
      defect = std::max(defect, size * row * column);
    }
    measure.source = source;
    measure.defect = defect;
  });
  measure.norm += squares;
  return largest == 0 && squares == 0;
}

void Residual::combine(Measure* measures, int columns, const Scaling& scaling) const {
  MPI_Comm comm = comm_of(matrix_);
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
