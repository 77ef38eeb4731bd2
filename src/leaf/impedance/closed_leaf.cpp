#include "leaf/impedance/closed_leaf.hpp"

#include <cmath>

#include "platform/simd.hpp"

namespace fpm {
namespace {

// Any closure gives the exact answer. One of about the size of the couplings that it replaces lets most of a wave out,
// and the least size keeps a weakly coupled trace from resonating.
constexpr double closure_per_coupling = 1.25, least_closure_per_entry = 0.125;

// The imaginary part, as a fraction of the real one, that rounding errors explain.
constexpr double imaginary_noise = 1e-12;

// Scaled entries cannot overflow when squared.
double modulus(Complex value) { return std::sqrt(value.real() * value.real() + value.imag() * value.imag()); }

Complex impedance(const LeafMatrix& matrix, Complex diagonal, double size) {
  const double norm = modulus(diagonal);
  return times(Complex(0, matrix.loss_sign * size), norm == 0 ? 1 : diagonal / norm);
}

// Scaling by complex weights leaves rounding errors in the imaginary parts.
bool is_real(View<Complex> values) {
  int complex = 0;
  with_simd(vector_bytes(), [&](auto) {
    int any = 0;
    for (int i = 0; i < values.rows; ++i)
      any |= std::abs(values.data[i].imag()) > imaginary_noise * std::abs(values.data[i].real());
    complex = any;
  });
  return complex == 0;
}

// Sums over the couplings of one trace.
struct Sums {
  Complex values = 0;
  double moduli = 0;
};

void close_cut(const LeafMatrix& matrix, const LinkSide& link, std::vector<Sums>& sums, ClosedLeaf& leaf) {
  Port& port = leaf.ports.back();
  port.couplings.reserve(link.couplings.size());
  for (const auto [trace, row] : link.couplings) {
    const Complex value = matrix.entry(link.traces[trace].row, row);
    if (value != 0.0) port.couplings.push_back({trace, matrix.regions.ghosts().global(row), -value});
    sums[trace].moduli += modulus(value);
  }
  for (int trace = 0; trace < length(sums); ++trace) {
    const int row = link.traces[trace].row;
    const Sums& sum = sums[trace];
    const auto [diagonal, largest, whole] = matrix.sizes_of_row(row);
    port.diagonal.push_back(impedance(
        matrix, diagonal, std::max(closure_per_coupling * sum.moduli, least_closure_per_entry * std::sqrt(largest))));
    leaf.closure.push_back(port.diagonal.back());
  }
}

// Both sides of the link find the same T.
void close_shared(const LeafMatrix& matrix, const LinkSide& link, std::vector<Sums>& sums, ClosedLeaf& leaf) {
  const Outline& outline = leaf.shape->outline;
  const auto is_copy = [&, first = length(leaf.closure)](int trace) {
    return outline.traces[first + trace] >= outline.own;
  };
  for (const auto [trace, row] : link.couplings) {
    const Complex in_row = matrix.entry(link.traces[trace].row, row);
    const Complex in_column = matrix.scaling.symmetric ? in_row : matrix.entry(row, link.traces[trace].row);
    const double size = matrix.scaling.symmetric ? modulus(in_row) : (modulus(in_row) + modulus(in_column)) / 2;
    sums[trace].values += (in_row + in_column) / 2.0;
    sums[trace].moduli += size;
  }
  Port& port = leaf.ports.back();
  port.shared = true;
  for (int trace = 0; trace < length(sums); ++trace) {
    const auto [row, chained] = link.traces[trace];
    const Complex diagonal = matrix.entry(row, row);
    // Only one side of a link in a chain knows its couplings, so they are taken to be of size 1 and of any phase.
    const double size = chained > 0 ? std::sqrt(chained) / 2
                                    : std::max(sums[trace].moduli / 2, least_closure_per_entry * modulus(diagonal));
    const Complex balance = chained > 0 ? 0 : sums[trace].values;
    port.diagonal.push_back(impedance(matrix, diagonal, size));
    leaf.closure.push_back(port.diagonal.back() + (is_copy(trace) ? -balance : balance));
  }
}

}  // namespace

LeafMatrix::RowSizes LeafMatrix::sizes_of_row(int row) const {
  const Complex factor = scaling.row(row);
  RowSizes sizes;
  for_each_local(rows, regions, row, false, [&](int column, const Complex& value) {
    const Complex scaled = times(factor, value) * scaling.column(column);
    const double square = scaled.real() * scaled.real() + scaled.imag() * scaled.imag();
    sizes = {column == row ? scaled : sizes.diagonal, std::max(sizes.largest_square, square), sizes.squares + square};
  });
  return sizes;
}

// Returns how many entries the leaf then has.
int ClosedLeaf::read_rows(const LeafMatrix& matrix, const LeafEntries& where) {
  const double* const columns = matrix.scaling.columns.empty() ? nullptr : matrix.scaling.columns.data();
  LocalEntry* const places = own_entries_.data;
  Complex* const numbers = values.data;
  int count = 0;
  where.for_each_in_rows(region, true, [&](int local_row) {
    using V = Vector<double, sizeof(Complex)>;
    const Complex factor = matrix.scaling.row(local_row);
    const V by_real{factor.real(), factor.imag()}, by_imag{-factor.imag(), factor.real()};
    return [=, &count](int row, int column, int local, const Complex& value) {
      const V scaled = by_real * value.real() + by_imag * value.imag();
      const int kept = static_cast<int>(column >= 0) & static_cast<int>(is_nonzero(value));
      const V entry = columns ? scaled * columns[local] : scaled;
      numbers[count] = {entry[0], entry[1]};
      places[count] = {row, column};
      count += kept;
    };
  });
  return count;
}

void ClosedLeaf::take_shared_pattern() {
  const List<LocalEntry> shared = shape->pattern.entries();
  fits =
      entries.count == shared.count && std::memcmp(entries.data, shared.data, shared.count * sizeof *shared.data) == 0;
  if (fits) return;
  spare_values_.reshape(shared.count, 1);
  fill(spare_values_, Complex{});
  fits = true;
  shape->pattern.find(entries, [&, from = values.data, to = spare_values_.data](int i, int number) {
    if (number < 0)
      fits = false;
    else
      to[number] += from[i];
  });
  if (!fits) return;
  entries = shared;
  std::swap(values, spare_values_);
}

void ClosedLeaf::read(const LeafMatrix& matrix, const LeafEntries& where, int region_number) {
  region = region_number;
  leaf = matrix.leaves[region];
  shape = &matrix.shapes.of(region);
  own_entries_.reshape(matrix.shapes.most_entries(region), 1);
  values.reshape(own_entries_.rows, 1);
  int count = read_rows(matrix, where);
  const auto add = [&](int row, int column, int local_row, int local_column) {
    own_entries_.data[count] = {row, column};
    values.data[count++] = matrix.entry(local_row, local_column);
  };

  ports.clear();
  closure.clear();
  std::vector<Sums> sums;
  for (const LinkSide& link : matrix.links[region]) {
    Port& port = ports.emplace_back();
    port.neighbour = link.neighbour;
    port.rows.reserve(link.traces.size());
    port.diagonal.reserve(link.traces.size());
    for (const LinkSide::Trace& trace : link.traces) port.rows.push_back(matrix.regions.ghosts().global(trace.row));
    sums.assign(link.traces.size(), {});
    if (matrix.link_kind == LinkKind::shared)
      where.for_each_copied(region, link, shape->outline.traces.data() + closure.size(), add);
    (matrix.link_kind == LinkKind::cut ? close_cut : close_shared)(matrix, link, sums, *this);
  }
  entries = {own_entries_.data, values.rows = count};
  real = is_real(values);
  fits = false;
  if (shape->leaves > 1 && count > 0) take_shared_pattern();
}

}  // namespace fpm
