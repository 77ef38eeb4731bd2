#include "refine/residual.hpp"

#include <cmath>
#include <numeric>

#include "platform/simd.hpp"
#include "refine/sparse_product.hpp"
#include "support/phase.hpp"

namespace fpm {
namespace {

// A residual below this fraction of the terms of its row is a rounding error.
constexpr double rounding = 2 * std::numeric_limits<double>::epsilon();

// Between these, no square that counts is lost.
bool squares_safely(double size) { return 1e-140 < size && size < 1e140; }

// Adds the squares of the values, each times its weight unless those are null. False if all values are zero.
template <int Bytes, int Vectors, std::size_t... Lane>
FPM_INLINE bool add_squares(const Complex* values, const double* weights, int count, double& squares,
                            std::index_sequence<Lane...>) {
  using V = Vector<double, Bytes>;
  constexpr int step = Bytes / sizeof(Complex);
  V sums[Vectors] = {};
  Vector<std::uint64_t, Bytes> bits{};
  int i = 0;
  while (i + Vectors * step <= count) {
    prefetch_ahead(values + i);
#pragma GCC unroll 4
    for (int v = 0; v < Vectors; ++v, i += step) {
      V part = load<double, Bytes>(reinterpret_cast<const double*>(values + i));
      bits |= reinterpret_cast<decltype(bits)>(part);
      if (weights) part *= V{weights[i + Lane / 2]...};
      sums[v] += part * part;
    }
  }
  const auto halves = pair_sum<double, Bytes>(std::accumulate(sums + 1, sums + Vectors, sums[0]));
  squares += halves[0] + halves[1];
  bool any = (bits[Lane] | ...) << 1 != 0;
  if constexpr (Vectors > 1)
    if (i < count)
      any |= add_squares<16, 1>(values + i, weights ? weights + i : nullptr, count - i, squares,
                                std::index_sequence<0, 1>{});
  return any;
}

// The 2-norm, over the whole range of doubles.
double norm_of(const Complex* values, const double* weights, int count) {
  double largest = 0, squares = 0;
  bool any = false;
  with_simd(vector_bytes(), [&](auto bytes) FPM_INLINE_LAMBDA {
    any = add_squares<bytes, 4>(values, weights, count, squares, std::make_index_sequence<bytes / sizeof(double)>{});
  });
  if (const double norm = std::sqrt(squares); !any || std::isnan(norm) || squares_safely(norm)) return norm;
  const auto weighted = [&](int i) { return values[i] * (weights ? weights[i] : 1); };
  for (int i = 0; i < count; ++i)
    largest = std::max({largest, std::abs(weighted(i).real()), std::abs(weighted(i).imag())});
  squares = 0;
  for (int i = 0; i < count && largest > 0; ++i) squares += std::norm(weighted(i) / largest);
  return largest * std::sqrt(squares);
}

void add_in_quadrature(double& norm, double more) {
  norm = squares_safely(norm + more) ? std::sqrt(norm * norm + more * more) : std::hypot(norm, more);
}

// Calls visit(row) for the rows from `first` to `end` that have entries. Few have, so they are searched for.
template <class Visit>
void for_each_filled_row(const CsrArrays& a, int first, int end, const Visit& visit) {
  for (int row = first; a.starts[row] < a.starts[end];) {
    row = static_cast<int>(std::upper_bound(a.starts + row, a.starts + end, a.starts[row]) - a.starts);
    visit(row - 1);
  }
}

}  // namespace

Residual::Residual(Operator& matrix, const Scaling& scaling, bool transposed)
    : rows_(matrix.rows()),
      neighbours_(matrix.neighbours(*rows_)),
      scaling_(scaling),
      pinned_(matrix.pinned(*rows_, scaling, transposed)),
      transposed_(transposed) {}

const Residual::Measures& Residual::start(View<Complex> b) {
  const Phase phase(Event::residual);
  collectively(rows_->comm(), [&] { support_.columns.assign(b.rows / row_block + 1, 0); });
  first_ = {};
  for (int j = 0; j < b.cols; ++j)
    for (int first = 0; first < b.rows; first += row_block) {
      const Part part{j, first, std::min(row_block, b.rows - first), &b(first, j), nullptr};
      const double norm = norm_of(part.r, nullptr, part.count);
      if (norm == 0) continue;
      support_.columns[first / row_block] |= 1 << j;
      add_in_quadrature(first_[j].norm, norm);
      load_weights(first, part.count);
      measure_scaled(part, norm, first_[j]);
    }
  combine(first_, b.cols);
  return first_;
}

Residual::Measures Residual::compute(View<Complex> b, View<Complex> x, bool by_rows, const Keep& keep) {
  const Phase phase(Event::residual);
  Measures measures;
  if (by_rows)
    for (Measure& measure : measures) measure.backward_error = 0;
  const auto finish = [&](Part part) {
    Measure& measure = measures[part.column];
    const double norm = norm_of(part.r, nullptr, part.count);
    add_in_quadrature(measure.norm, norm);
    load_weights(part.first, part.count);
    if (by_rows) measure.backward_error = std::max(measure.backward_error, clear_finished_rows(part));
    const bool changed = by_rows || pinned_.clear(part.first, part.count, part.r);
    measure_scaled(part, changed ? std::nullopt : std::optional(norm), measure);

    const Complex* solution = &x(part.first, part.column);
    add_in_quadrature(measure.solution,
                      scaling_.uniform() ? norm_of(solution, nullptr, part.count) / scaling_.of_solution(0, transposed_)
                                         : norm_of(solution, to_solution_.data(), part.count));
    keep(part.column, part.first, part.count, part.r);
  };
  if (transposed_)
    compute_transposed(b, x, by_rows, std::cref(finish));
  else
    compute_plain(b, x, by_rows, std::cref(finish));
  count_flops(8.0 * x.cols * rows_->inner().starts[x.rows]);
  combine(measures, x.cols);
  return measures;
}

void Residual::compute_plain(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish) {
  const CsrArrays &inner = rows_->inner(), &outer = rows_->outer();
  collectively(rows_->comm(), [&] {
    foreign_.reshape(neighbours_.count(), x.cols);
    r_.reshape(row_block + 4, x.cols);  // no multiple of a cache way
    terms_.reshape(row_block, 1);
  });
  for (int j = 0; j < x.cols; ++j) neighbours_.pull(x.column(j), foreign_.column(j));

  for (int first = 0; first < x.rows; first += row_block) {
    const int count = std::min(row_block, x.rows - first), end = first + count;
    const View<Complex> r = r_.block(0, 0, count, x.cols);
    for (int j = 0; j < x.cols; ++j)
      if (b.data && support_.has(first, j))
        std::copy_n(&b(first, j), count, r.column(j));
      else
        std::fill_n(r.column(j), count, Complex{});
    subtract_product(inner, first, end, x, r);
    if (foreign_.rows > 0)
      for_each_filled_row(outer, first, end, [&](int row) {
        subtract_product(outer, row, row + 1, foreign_, r.block(row - first, 0, 1, r.cols));
      });
    for (int j = 0; j < x.cols; ++j) {
      if (by_rows) {
        std::transform(&b(first, j), &b(first, j) + count, terms_.data, magnitude<double>);
        add_magnitudes(inner, first, end, x.column(j), terms_.data);
        if (foreign_.rows > 0) add_magnitudes(outer, first, end, foreign_.column(j), terms_.data);
      }
      finish({j, first, count, r.column(j), terms_.data});
    }
  }
}

// No entry is complete before all rows have been read, so this takes whole columns, one at a time.
void Residual::compute_transposed(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish) {
  const CsrArrays &inner = rows_->inner(), &outer = rows_->outer();
  const int own = x.rows, foreign = neighbours_.count();
  collectively(rows_->comm(), [&] {
    r_.reshape(own + foreign, 1);
    terms_.reshape(by_rows ? own + foreign : 0, 1);
  });
  for (int j = 0; j < x.cols; ++j) {
    const int given = b.data ? own : 0;
    std::fill_n(std::copy_n(b.column(j), given, r_.data), r_.rows - given, Complex{});
    if (by_rows) {
      std::transform(r_.data, r_.data + r_.rows, terms_.data, magnitude<double>);
      add_transposed_magnitudes(inner, own, x.column(j), terms_.data);
      if (foreign > 0) add_transposed_magnitudes(outer, own, x.column(j), terms_.data + own);
      neighbours_.push(terms_.data + own, terms_.data);
    }
    subtract_transposed_product(inner, own, x.column(j), r_.data);
    if (foreign > 0) subtract_transposed_product(outer, own, x.column(j), r_.data + own);
    neighbours_.push(r_.data + own, r_.data);
    for (int first = 0; first < own; first += row_block)
      finish({j, first, std::min(row_block, own - first), r_.data + first, by_rows ? terms_.data + first : nullptr});
  }
}

void Residual::load_weights(int first, int count) {
  if (first == weighted_block_ || (scaling_.uniform() && weighted_block_ >= 0)) return;
  weighted_block_ = first;
  if (scaling_.uniform()) count = row_block;
  scaling_.of_sources(first, count, transposed_, to_scaled_.data());
  scaling_.of_sources(first, count, !transposed_, to_solution_.data());
  with_simd(vector_bytes(), [this, count](auto) {
    for (int i = 0; i < count; ++i) {
      to_defect_[i] = to_scaled_[i] * to_solution_[i];
      to_solution_[i] = 1 / to_solution_[i];
    }
  });
}

// `norm` is that of the part, if it is known.
void Residual::measure_scaled(Part part, std::optional<double> norm, Measure& measure) const {
  const auto weighted = [&](const double* weights) {
    return scaling_.uniform() && norm ? *norm * weights[0] : norm_of(part.r, weights, part.count);
  };
  add_in_quadrature(measure.scaled, weighted(to_scaled_.data()));
  add_in_quadrature(measure.defect, weighted(to_defect_.data()));
}

// Returns the backward error. Without the finished rows, a pass no longer stirs their noise into the others.
double Residual::clear_finished_rows(Part part) const {
  const Measure& b = first_[part.column];
  const double root = std::sqrt(static_cast<double>(rows_->global_size()));
  double worst = 0;
  for (int i = 0; i < part.count; ++i) {
    const double size = magnitude(part.r[i]);
    if (size <= rounding * part.terms[i]) {
      part.r[i] = 0;
    } else if (size > worst * part.terms[i]) {
      const double share = std::max({size / b.norm, size * to_scaled_[i] / b.scaled, size * to_defect_[i] / b.defect});
      worst = std::max(worst, std::min(size / part.terms[i], root * share));
    }
  }
  return worst;
}

// Anything that is not finite becomes infinite.
void Residual::combine(Measures& measures, int columns) const {
  constexpr std::array fields{&Measure::norm, &Measure::scaled, &Measure::defect, &Measure::solution,
                              &Measure::backward_error};
  constexpr int kinds = fields.size();
  const auto own = [&](int i) -> double& { return measures[i / kinds].*fields[i % kinds]; };
  std::array<double, kinds * most_columns> largest{}, squares{};
  const int count = kinds * columns;
  const auto scales = [&](int i) { return largest[i] > 0 && std::isfinite(largest[i]); };
  for (int i = 0; i < count; ++i) largest[i] = std::isnan(own(i)) ? std::numeric_limits<double>::infinity() : own(i);
  reduce(rows_->comm(), largest.data(), count, MPI_MAX);
  for (int i = 0; i < count; ++i) squares[i] = scales(i) ? std::pow(own(i) / largest[i], 2) : 0;
  reduce(rows_->comm(), squares.data(), count, MPI_SUM);
  for (int i = 0; i < count; ++i)
    own(i) = largest[i] * (scales(i) && fields[i % kinds] != &Measure::backward_error ? std::sqrt(squares[i]) : 1);
}

}  // namespace fpm
