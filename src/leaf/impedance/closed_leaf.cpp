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

Complex* read_rows(const LeafMatrix& matrix, int region, Complex* values) {
  const double* const columns = matrix.scaling.columns.empty() ? nullptr : matrix.scaling.columns.data();
  for_each_row_ahead(matrix.rows, matrix.regions.runs(region), true, [&](int row) {
    using V = Vector<double, sizeof(Complex)>;
    const Complex factor = matrix.scaling.row(row);
    const V by_real{factor.real(), factor.imag()}, by_imag{-factor.imag(), factor.real()};
    for_each_local(matrix.rows, matrix.regions, row, [&](int local, const Complex& value) {
      if (!is_nonzero(value)) return;
      const V scaled = by_real * value.real() + by_imag * value.imag();
      save(columns && local >= 0 ? scaled * columns[local] : scaled, values++);
    });
  });
  return values;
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
  double moduli = 0, largest = 0;
};

void close_cut(const LeafMatrix& matrix, const LinkSide& link, std::vector<Sums>& sums, ClosedLeaf& leaf) {
  Port& port = leaf.ports.back();
  port.couplings.reserve(link.couplings.size());
  for (const auto [trace, row] : link.couplings) {
    const Complex value = matrix.entry(link.traces[trace].row, row);
    if (value != 0.0) port.couplings.push_back({trace, matrix.regions.ghosts().global(row), -value});
    sums[trace].moduli += modulus(value);
  }
  const LeafPattern& pattern = leaf.shape->pattern;
  for (const Sums& sum : sums) {
    const int unknown = pattern.traces[leaf.closure.size()];
    Complex diagonal = 0;
    double largest = 0;
    for (int k = pattern.starts[unknown]; k < pattern.starts[unknown + 1]; ++k) {
      largest = std::max(largest, std::norm(leaf.values.data[k]));
      if (pattern.columns[k] == unknown) diagonal = leaf.values.data[k];
    }
    port.diagonal.push_back(impedance(
        matrix, diagonal, std::max(closure_per_coupling * sum.moduli, least_closure_per_entry * std::sqrt(largest))));
    leaf.closure.push_back(port.diagonal.back());
  }
}

// Appends the couplings of the leaf's copies to its values. Both sides of the link find the same T.
Complex* close_shared(const LeafMatrix& matrix, const LinkSide& link, std::vector<Sums>& sums, ClosedLeaf& leaf,
                      Complex* values) {
  const LeafPattern& pattern = leaf.shape->pattern;
  const auto is_copy = [&, first = length(leaf.closure)](int trace) {
    return pattern.traces[first + trace] >= pattern.own();
  };
  for (const auto [trace, row] : link.couplings) {
    const Complex in_row = matrix.entry(link.traces[trace].row, row);
    const Complex in_column = matrix.scaling.symmetric ? in_row : matrix.entry(row, link.traces[trace].row);
    const double size = matrix.scaling.symmetric ? modulus(in_row) : (modulus(in_row) + modulus(in_column)) / 2;
    sums[trace].values += (in_row + in_column) / 2.0;
    sums[trace].moduli += size;
    if (!is_copy(trace)) continue;
    *values++ = in_row;
    *values++ = in_column;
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
  return values;
}

}  // namespace

void ClosedLeaf::read(const LeafMatrix& matrix, int region_number) {
  region = region_number;
  leaf = matrix.leaves[region];
  shape = &matrix.shapes.of(region);
  values.reshape(shape->pattern.values(), 1);
  Complex* next = read_rows(matrix, region, values.data);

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
    if (matrix.link_kind == LinkKind::cut)
      close_cut(matrix, link, sums, *this);
    else
      next = close_shared(matrix, link, sums, *this, next);
  }
  real = is_real(values);
}

}  // namespace fpm
