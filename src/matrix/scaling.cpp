#include "matrix/scaling.hpp"

#include <cmath>
#include <limits>
#include <random>

#include "matrix/symmetry.hpp"

namespace fpm {
namespace {

// Rows whose sizes differ by less than this need no scaling of their own.
constexpr double even_enough = 256;

// Weights that spread the rows further than this, as they do for strong convection, would hide errors in some rows.
constexpr double widest_spread = 1e8;

// The largest magnitude in a row of diag(rows) * A * diag(columns).
double row_size(const SparseRows& rows, const Ghosts& ghosts, const Scaling& scaling, int row) {
  double size = 0;
  rows.for_each(row, [&](PetscInt column, Complex value) {
    size = std::max(size, magnitude(value) * (scaling.columns.empty() ? 1 : scaling.columns[ghosts.local(column)]));
  });
  return scaling.rows.empty() ? size : size * magnitude(scaling.rows[row]);
}

double row_spread(const SparseRows& rows, const Ghosts& ghosts, const Scaling& scaling) {
  double smallest = std::numeric_limits<double>::infinity(), largest = 0;
  for (int row = 0; row < rows.own(); ++row) {
    const double size = row_size(rows, ghosts, scaling, row);
    smallest = std::min(smallest, size);
    largest = std::max(largest, size);
  }
  return reduced(rows.comm(), largest, MPI_MAX) / reduced(rows.comm(), smallest, MPI_MIN);
}

// Ruiz's iteration: divide each row, and the column with its number, by the root of its size.
void balance_symmetric(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  std::vector<double> sizes;
  collectively(rows.comm(), [&] {
    scaling.rows.resize(rows.own() + ghosts.count(), 1);
    scaling.columns.resize(scaling.rows.size(), 1);
    sizes.resize(scaling.rows.size());
  });
  for (int sweep = 0; sweep < 12; ++sweep) {
    bool balanced = true;
    for (int row = 0; row < rows.own(); ++row) {
      sizes[row] = row_size(rows, ghosts, scaling, row);
      balanced = balanced && 0.25 < sizes[row] && sizes[row] < 4;
    }
    if (on_all_ranks(rows.comm(), balanced)) return;
    ghosts.update(sizes);
    for (int row = 0; row < length(sizes); ++row) {
      const double correction = 1 / std::sqrt(sizes[row]);
      scaling.rows[row] *= correction;
      scaling.columns[row] *= correction;
    }
  }
}

void divide_by_row_sizes(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  collectively(rows.comm(), [&] { scaling.rows.resize(rows.own() + ghosts.count()); });
  const Scaling none;
  for (int row = 0; row < length(scaling.rows); ++row) scaling.rows[row] = 1 / row_size(rows, ghosts, none, row);
}

// Rows first, because that is how codes scale their matrices; then the columns, if they are still uneven.
void balance_general(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  divide_by_row_sizes(rows, ghosts, scaling);
  std::vector<double> sizes;
  collectively(rows.comm(), [&] { sizes.resize(scaling.rows.size()); });
  for (int row = 0; row < length(sizes); ++row) {
    rows.for_each(row, [&](PetscInt column, Complex value) {
      if (column < rows.first() || column >= rows.first() + rows.own()) return;
      double& size = sizes[column - rows.first()];
      size = std::max(size, magnitude(value) * scaling.rows[row].real());
    });
  }
  const auto even = [](double size) { return size * even_enough > 1; };
  if (on_all_ranks(rows.comm(), std::all_of(sizes.begin(), sizes.begin() + rows.own(), even))) return;
  ghosts.update(sizes);
  for (double& size : sizes) size = size > 0 ? 1 / size : 1;
  scaling.columns = std::move(sizes);
}

// Gives a typical row the size 1, and the most common phase of a diagonal entry to the real axis.
Complex common_factor(const SparseRows& rows, const Ghosts& ghosts, const Scaling& scaling) {
  struct Sample {
    double size;
    Complex phase;  // zero for a row that couples to nothing, and so may have any
  };
  std::vector<Sample> samples;
  std::minstd_rand random;
  for (int i = 0; rows.own() > 0 && i < std::max(1, 128 / size_of(rows.comm())); ++i) {
    const int row = static_cast<int>(random() % rows.own());
    int entries = 0;
    rows.for_each(row, [&](PetscInt, Complex value) { entries += value != 0.0; });
    const Complex diagonal = scaling.row(row) * rows.entry(row, rows.first() + row);
    samples.push_back(
        {row_size(rows, ghosts, scaling, row), diagonal == 0.0 || entries == 1 ? 0 : diagonal / std::abs(diagonal)});
  }
  samples = joined(rows.comm(), samples);

  Complex phase = 1;
  std::ptrdiff_t most = 0;
  for (const Sample& sample : samples) {
    const auto votes = std::count_if(samples.begin(), samples.end(), [&](const Sample& other) {
      const Complex turn = times(other.phase, std::conj(sample.phase));
      return std::abs(turn.imag()) < 1e-13 * std::abs(turn.real());
    });
    if (votes > most) phase = sample.phase;
    most = std::max(most, votes);
  }
  const auto median = samples.begin() + length(samples) / 2;
  std::nth_element(samples.begin(), median, samples.end(),
                   [](const Sample& a, const Sample& b) { return a.size < b.size; });
  return std::conj(phase) / median->size;
}

}  // namespace

Scaling equilibrate(const SparseRows& rows, const Ghosts& ghosts, const Survey& survey) {
  Scaling scaling;
  double spread = survey.largest_row / survey.smallest_row;
  scaling.symmetric = is_symmetric(rows, ghosts, scaling.rows);
  if (!scaling.symmetric) {
    scaling.rows = propose_weights(rows, ghosts);
    const bool symmetric = is_symmetric(rows, ghosts, scaling.rows);
    const double weighted_spread = symmetric ? row_spread(rows, ghosts, scaling) : 0;
    scaling.symmetric = symmetric && weighted_spread < widest_spread;
    if (scaling.symmetric)
      spread = weighted_spread;
    else
      scaling.rows = std::vector<Complex>();
  }
  if (spread > even_enough) (scaling.symmetric ? balance_symmetric : balance_general)(rows, ghosts, scaling);
  scaling.factor = common_factor(rows, ghosts, scaling);
  return scaling;
}

Scaling normalize_rows(const SparseRows& rows, const Ghosts& ghosts, const Survey& survey) {
  Scaling scaling;
  if (survey.largest_row > even_enough * survey.smallest_row)
    divide_by_row_sizes(rows, ghosts, scaling);
  else
    scaling.factor = 1 / survey.largest_row;
  return scaling;
}

}  // namespace fpm
