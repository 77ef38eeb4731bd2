#include "sweep/slab.hpp"

#include <limits>

namespace fpm {
namespace {

Patch patch_of(const GridMatrix& matrix, int region) {
  Patch patch;
  matrix.read(region, patch);
  return patch;
}

// The stretch s = 1 + i t that the matrix already has at the middle of a line. Couplings across and along the sweep
// differ by a factor of s^2, and by a real one for the spacings.
Complex existing_stretch(const Stencil& stencil, const Patch& patch, bool along_x, int line) {
  const Box& box = patch.box;
  const NinePoint row = nine_point(stencil, patch, along_x ? line : box.width() / 2, along_x ? box.height() / 2 : line);
  Complex in_x = 0, in_y = 0;
  for (int i = 0; i < 3; ++i) {
    in_x += row[i][0] + row[i][2];
    in_y += row[0][i] + row[2][i];
  }
  const double angle = std::arg(in_y * std::conj(in_x)) / (along_x ? 2 : -2);
  return {1, std::tan(std::clamp(angle, -1.5, 1.5))};
}

RowBuilder local_matrix(const GridMatrix& matrix, const Patch& patch, bool along_x, int first,
                        const SweepSettings& settings) {
  constexpr int far = std::numeric_limits<int>::max();
  const double wavenumber = typical_wavenumber(matrix.stencil, patch, patch.box);
  Stretch layer = Stretch::layer(first, far, static_cast<int>(settings.pml_width), settings.pml_strength, wavenumber,
                                 matrix.loss_sign);
  // Inside the user's own PML the two stretches must add up. Their product would amplify waves.
  layer.peak /= existing_stretch(matrix.stencil, patch, along_x, first);
  const Stretch none{0, far};
  // k -> k (1 + i damping / (k length)) multiplies the row sum, which is (k h)^2, by about 1 + 2 i damping / (k
  // length).
  const int extent = along_x ? matrix.grid.nx() : matrix.grid.ny();
  const Complex shift(0, -matrix.loss_sign * 2 * settings.damping / (wavenumber * extent));
  return box_matrix(patch.box, patch.box, [&](int x, int y) {
    NinePoint row = nine_point(matrix.stencil, patch, x, y);
    Complex sum = 0;
    for (const auto& line : row) sum += line[0] + line[1] + line[2];
    row[1][1] += shift * sum;
    return (along_x ? x : y) > first ? row : stretched(row, x, y, along_x ? layer : none, along_x ? none : layer);
  });
}

}  // namespace

Slab::Slab(const GridMatrix& matrix, int region, bool along_x, int first, const SweepSettings& settings,
           const LocalSolver::Choice& choice)
    : Slab(matrix, patch_of(matrix, region), region, along_x, first, settings, choice) {}

Slab::Slab(const GridMatrix& matrix, const Patch& patch, int region, bool along_x, int first,
           const SweepSettings& settings, const LocalSolver::Choice& choice)
    : region_(region),
      box_(patch.box),
      pml_(box_.within(lines_of(matrix.grid, along_x, 0, first))),
      solver_(local_matrix(matrix, patch, along_x, first, settings).assemble(box_.nodes()), choice) {
  const auto face = [&](int line, int beyond) {
    const Box own = lines_of(matrix.grid, along_x, line, line + 1);
    Face result{{}, box_matrix(own, lines_of(matrix.grid, along_x, beyond, beyond + 1), [&](int x, int y) {
                  return nine_point(matrix.stencil, patch, x, y);
                })};
    for_each_node(own, [&](int x, int y) { result.nodes.push_back(box_.node(x, y)); });
    return result;
  };
  const int end = along_x ? box_.x1 : box_.y1;
  back_ = face(first, first - 1);
  front_ = face(end - 1, end);
}

void Slab::receive(const Face& face, View<Complex> line, bool transposed, View<Complex> sources) {
  const Matrix<Complex> product = zeros<Complex>(line.rows, line.cols);
  if (!transposed) face.coupling.add_product(false, line, product);
  for (int j = 0; j < line.cols; ++j)
    for (int i = 0; i < line.rows; ++i) sources(face.nodes[i], j) -= transposed ? line(i, j) : product(i, j);
}

void Slab::send(const Face& face, View<Complex> values, bool transposed, View<Complex> line) {
  const Matrix<Complex> on_face(line.rows, line.cols);
  for (int j = 0; j < line.cols; ++j)
    for (int i = 0; i < line.rows; ++i) on_face(i, j) = values(face.nodes[i], j);
  if (!transposed) return copy<Complex, Complex>(on_face, line);
  fill(line, Complex{});
  face.coupling.add_product(true, on_face, line);
}

void Slab::clear_pml(View<Complex> values) const {
  for (int j = 0; j < values.cols; ++j) for_each_node(pml_, [&](int x, int y) { values(box_.node(x, y), j) = 0; });
}

void Slab::forward(Fields& fields, View<Complex> line, bool transposed) {
  const Matrix<Complex> sources(box_.nodes(), line.cols);
  for (int j = 0; j < line.cols; ++j)
    if (!fields.read(region_, j, sources.column(j))) fill(sources.columns(j, 1), Complex{});
  clear_pml(sources);
  receive(back_, line, transposed, sources);
  solution_.reshape(sources.rows, sources.cols);
  solver_.solve(sources, solution_, transposed);
  send(front_, solution_, transposed, line);
}

void Slab::backward(Fields& fields, View<Complex> line, bool transposed) {
  const Matrix<Complex> sources = zeros<Complex>(box_.nodes(), line.cols), result(box_.nodes(), line.cols);
  receive(front_, line, transposed, sources);
  solver_.solve(sources, result, transposed);
  for (std::size_t i = 0; i < result.size(); ++i) result.data[i] += solution_.data[i];
  clear_pml(result);
  for (int j = 0; j < line.cols; ++j) fields.add(region_, j, result.column(j));
  send(back_, result, transposed, line);
}

}  // namespace fpm
