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

void Residual::prepare(int rows, int columns, bool by_rows) {
  nothing_ = {};
  if (by_rows)
    for (Measure& measure : nothing_) measure.backward_error = 0;
  by_range_.assign(ranges_in(rows), nothing_);
  for (int worker = 0; worker < worker_count; ++worker)
    scratch_.of(worker).r.reshape(row_block + 4, columns);  // no multiple of a cache way
}

// Calls visit(first row, count, scratch, the measures to add to).
template <class Visit>
void Residual::for_each_block(int rows, const Visit& visit) {
  parallel_ranges(rows, [&](int start, int end) {
    Scratch& scratch = scratch_.own();
    for (int first = start; first < end; first += row_block)
      visit(first, std::min(row_block, end - first), scratch, by_range_[start / rows_per_range]);
  });
}

const Residual::Measures& Residual::start(View<Complex> b) {
  const Phase phase(Event::residual);
  collectively(rows_->comm(), [&] {
    support_.columns.assign(b.rows / row_block + 1, 0);
    prepare(b.rows, b.cols, false);
  });
  for_each_block(b.rows, [&](int first, int count, Scratch& scratch, Measures& measures) {
    for (int j = 0; j < b.cols; ++j) {
      const Part part{j, first, count, &b(first, j), nullptr};
      const double norm = norm_of(part.r, nullptr, count);
      if (norm == 0) continue;
      support_.columns[first / row_block] |= 1 << j;
      add_in_quadrature(measures[j].norm, norm);
      load_weights(first, count, scratch);
      measure_scaled(part, scratch, norm, measures[j]);
    }
  });
  return first_ = combined(b.cols);
}

Residual::Measures Residual::compute(View<Complex> b, View<Complex> x, bool by_rows, const Keep& keep) {
  const Phase phase(Event::residual);
  const auto finish = [&](const Part& part, Scratch& scratch, Measures& measures) {
    Measure& measure = measures[part.column];
    const double norm = norm_of(part.r, nullptr, part.count);
    add_in_quadrature(measure.norm, norm);
    load_weights(part.first, part.count, scratch);
    if (by_rows) measure.backward_error = std::max(measure.backward_error, clear_finished_rows(part, scratch));
    const bool changed = by_rows || pinned_.clear(part.first, part.count, part.r);
    measure_scaled(part, scratch, changed ? std::nullopt : std::optional(norm), measure);

    const Complex* solution = &x(part.first, part.column);
    add_in_quadrature(measure.solution,
                      scaling_.uniform() ? norm_of(solution, nullptr, part.count) / scaling_.of_solution(0, transposed_)
                                         : norm_of(solution, scratch.to_solution.data(), part.count));
    keep(part.column, part.first, part.count, part.r);
  };
  if (transposed_)
    compute_transposed(b, x, by_rows, std::cref(finish));
  else
    compute_plain(b, x, by_rows, std::cref(finish));
  count_flops(8.0 * x.cols * rows_->inner().starts[x.rows]);
  return combined(x.cols);
}

void Residual::compute_plain(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish) {
  const CsrArrays &inner = rows_->inner(), &outer = rows_->outer();
  collectively(rows_->comm(), [&] {
    foreign_.reshape(neighbours_.count(), x.cols);
    prepare(x.rows, x.cols, by_rows);
  });
  for (int j = 0; j < x.cols; ++j) neighbours_.pull(x.column(j), foreign_.column(j));

  for_each_block(x.rows, [&](int first, int count, Scratch& scratch, Measures& measures) {
    const int end = first + count;
    double* const terms = scratch.terms.data();
    const View<Complex> r = scratch.r.block(0, 0, count, x.cols);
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
        std::transform(&b(first, j), &b(first, j) + count, terms, magnitude<double>);
        add_magnitudes(inner, first, end, x.column(j), terms);
        if (foreign_.rows > 0) add_magnitudes(outer, first, end, foreign_.column(j), terms);
      }
      finish({j, first, count, r.column(j), terms}, scratch, measures);
    }
  });
}

// No entry is complete before all rows have been read, so this takes whole columns, one at a time.
void Residual::compute_transposed(View<Complex> b, View<Complex> x, bool by_rows, const Finish& finish) {
  const CsrArrays &inner = rows_->inner(), &outer = rows_->outer();
  const int own = x.rows, foreign = neighbours_.count();
  collectively(rows_->comm(), [&] {
    r_.reshape(own + foreign, 1);
    terms_.reshape(by_rows ? own + foreign : 0, 1);
    prepare(own, 0, by_rows);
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
    for_each_block(own, [&](int first, int count, Scratch& scratch, Measures& measures) {
      finish({j, first, count, r_.data + first, by_rows ? terms_.data + first : nullptr}, scratch, measures);
    });
  }
}

void Residual::load_weights(int first, int count, Scratch& scratch) const {
  if (first == scratch.weighted_block || (scaling_.uniform() && scratch.weighted_block >= 0)) return;
  scratch.weighted_block = first;
  if (scaling_.uniform()) count = row_block;
  scaling_.of_sources(first, count, transposed_, scratch.to_scaled.data());
  scaling_.of_sources(first, count, !transposed_, scratch.to_solution.data());
  with_simd(vector_bytes(), [&scratch, count](auto) {
    for (int i = 0; i < count; ++i) {
      scratch.to_defect[i] = scratch.to_scaled[i] * scratch.to_solution[i];
      scratch.to_solution[i] = 1 / scratch.to_solution[i];
    }
  });
}

// `norm` is that of the part, if it is known.
void Residual::measure_scaled(const Part& part, const Scratch& scratch, std::optional<double> norm,
                              Measure& measure) const {
  const auto weighted = [&](const double* weights) {
    return scaling_.uniform() && norm ? *norm * weights[0] : norm_of(part.r, weights, part.count);
  };
  add_in_quadrature(measure.scaled, weighted(scratch.to_scaled.data()));
  add_in_quadrature(measure.defect, weighted(scratch.to_defect.data()));
}

// Returns the backward error. Without the finished rows, a pass no longer stirs their noise into the others.
double Residual::clear_finished_rows(const Part& part, const Scratch& scratch) const {
  const Measure& b = first_[part.column];
  const double root = std::sqrt(static_cast<double>(rows_->global_size()));
  double worst = 0;
  for (int i = 0; i < part.count; ++i) {
    const double size = magnitude(part.r[i]);
    if (size <= rounding * part.terms[i]) {
      part.r[i] = 0;
    } else if (size > worst * part.terms[i]) {
      const double share =
          std::max({size / b.norm, size * scratch.to_scaled[i] / b.scaled, size * scratch.to_defect[i] / b.defect});
      worst = std::max(worst, std::min(size / part.terms[i], root * share));
    }
  }
  return worst;
}

// Of all ranges and ranks. Anything that is not finite becomes infinite.
Residual::Measures Residual::combined(int columns) const {
  constexpr std::array fields{&Measure::norm, &Measure::scaled, &Measure::defect, &Measure::solution,
                              &Measure::backward_error};
  constexpr int kinds = fields.size();
  Measures measures = nothing_;
  for (const Measures& range : by_range_)
    for (int j = 0; j < columns; ++j)
      for (const auto field : fields)
        if (field == &Measure::backward_error)
          measures[j].*field = std::max(measures[j].*field, range[j].*field);
        else
          add_in_quadrature(measures[j].*field, range[j].*field);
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
  return measures;
}

}  // namespace fpm
