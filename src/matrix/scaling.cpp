#include "matrix/scaling.hpp"

#include <atomic>
#include <cmath>
#include <limits>
#include <random>

#include "matrix/symmetry.hpp"
#include "platform/simd.hpp"
#include "platform/threads.hpp"

namespace fpm {
namespace {

// Rows whose sizes differ by less than this need no scaling of their own.
constexpr double even_enough = 256;

// The same for a symmetric matrix, which a strong PML leaves with such rows. Compression drops what is small beside the
// largest response of a link, and the responses of large rows are small.
constexpr double even_enough_if_symmetric = 16;

// A diagonal is strong if no entry of its row is this much larger.
constexpr double strong_diagonal = 16;

// Weights that spread the rows this much further, as they do for strong convection, would hide errors in some rows.
constexpr double widest_spread = 1e8;

// Calls test(row) for each row below the count, on all workers. True if each call is.
template <class Test>
bool all_rows(int count, const Test& test) {
  std::atomic<bool> all = true;
  parallel_ranges(count, [&](int first, int end) {
    bool passed = true;
    for (int row = first; row < end; ++row) passed = test(row) && passed;
    if (!passed) all = false;
  });
  return all;
}

// The largest magnitude in a row of A * diag(columns), or of A if the list is empty.
double row_size(const SparseRows& rows, const Ghosts& ghosts, const std::vector<double>& columns, int row) {
  double size = 0;
  if (columns.empty())
    rows.for_each(row, [&](PetscInt, Complex value) { size = std::max(size, magnitude(value)); });
  else
    rows.for_each(row, [&](PetscInt column, Complex value) {
      size = std::max(size, magnitude(value) * columns[ghosts.local(column)]);
    });
  return size;
}

// The same for diag(rows) * A * diag(columns).
double row_size(const SparseRows& rows, const Ghosts& ghosts, const Scaling& scaling, int row) {
  return row_size(rows, ghosts, scaling.columns, row) * (scaling.rows.empty() ? 1 : magnitude(scaling.rows[row]));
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

// Makes each diagonal entry 1, which undoes any scaling of rows and columns that the weights have made symmetric.
// False, with nothing changed, if that leaves another entry much larger.
bool balance_by_diagonal(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  const int size = rows.own() + ghosts.count();
  const auto weight = [&](int row) {
    return scaling.rows.empty() ? 1 : scaling.symmetric ? scaling.rows[row] : std::abs(scaling.rows[row]);
  };
  std::vector<double> columns;
  collectively(rows.comm(), [&] { columns = large_vector<double>(size); });
  parallel_ranges(size, [&](int first, int end) {
    for (int row = first; row < end; ++row)
      columns[row] = 1 / std::sqrt(magnitude(times(weight(row), rows.entry(row, ghosts.global(row)))));
  });
  const bool even = all_rows(rows.own(), [&](int row) {
    const double largest = row_size(rows, ghosts, columns, row) * magnitude(weight(row) * columns[row]);
    return 0 < largest && largest < strong_diagonal;
  });
  if (!on_all_ranks(rows.comm(), even)) return false;
  collectively(rows.comm(), [&] {
    if (scaling.rows.empty()) scaling.rows = large_vector<Complex>(size, 1);
  });
  for (int row = 0; row < size; ++row) scaling.rows[row] = weight(row) * columns[row];
  scaling.columns = std::move(columns);
  return true;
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
    const bool balanced = all_rows(rows.own(), [&](int row) {
      sizes[row] = row_size(rows, ghosts, scaling, row);
      return 0.25 < sizes[row] && sizes[row] < 4;
    });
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

// Collective. Makes each row real that is a multiple of a real one, such as that of an auxiliary field outside the PML.
void turn_rows(const SparseRows& rows, const Ghosts& ghosts, Scaling& scaling) {
  parallel_ranges(rows.own(), [&](int first, int end) {
    for (int row = first; row < end; ++row) {
      Complex turn = 0;
      bool alike = true;
      rows.for_each(row, [&, weight = scaling.row(row)](PetscInt, Complex value) {
        const Complex scaled = times(weight, value);
        if (turn == 0.0) turn = std::conj(scaled);
        alike = alike && is_real(times(turn, scaled));
      });
      if (alike && !is_real(turn)) scaling.rows[row] *= turn / std::abs(turn);
    }
  });
  ghosts.update(scaling.rows);
}

}  // namespace

void Scaling::of_sources(int first, int count, bool transposed, double* magnitudes) const {
  with_simd(vector_bytes(), [&, size = magnitude(factor)](auto) {
    if (transposed ? columns.empty() : rows.empty())
      std::fill_n(magnitudes, count, transposed ? 1 : size);
    else if (transposed)
      std::copy_n(&columns[first], count, magnitudes);
    else
      std::transform(&rows[first], &rows[first] + count, magnitudes,
                     [=](Complex row) { return size * magnitude(row); });
  });
}

Scaling equilibrate(const SparseRows& rows, const Ghosts& ghosts, const ValueSummary& summary) {
  Scaling scaling;
  double spread = scaling.spread = summary.largest_row / summary.smallest_row;
  scaling.symmetric = is_symmetric(rows, ghosts, scaling.rows);
  if (!scaling.symmetric) {
    scaling.rows = propose_weights(rows, ghosts);
    scaling.symmetric = is_symmetric(rows, ghosts, scaling.rows);
    if (scaling.symmetric) spread = row_spread(rows, ghosts, scaling);
  }
  const bool has_diagonal = summary.weakest_diagonal > 0;
  if (scaling.symmetric && spread < widest_spread * scaling.spread) {
    if (spread > even_enough_if_symmetric && !(has_diagonal && balance_by_diagonal(rows, ghosts, scaling)))
      balance_symmetric(rows, ghosts, scaling);
  } else if (!has_diagonal || summary.weakest_diagonal * even_enough > 1 ||
             !balance_by_diagonal(rows, ghosts, scaling)) {
    // Wild weights are kept only where they cure a weak diagonal, which scaled columns cause.
    scaling.symmetric = false;
    scaling.rows = std::vector<Complex>();
    if (scaling.spread > even_enough) balance_general(rows, ghosts, scaling);
  }
  scaling.factor = common_factor(rows, ghosts, scaling);
  if (!scaling.symmetric && !on_all_ranks(rows.comm(), scaling.rows.empty())) turn_rows(rows, ghosts, scaling);
  return scaling;
}

Scaling normalize_rows(const SparseRows& rows, const Ghosts& ghosts, const ValueSummary& summary) {
  Scaling scaling;
  scaling.spread = summary.largest_row / summary.smallest_row;
  if (scaling.spread > even_enough)
    divide_by_row_sizes(rows, ghosts, scaling);
  else
    scaling.factor = 1 / summary.largest_row;
  return scaling;
}

}  // namespace fpm
