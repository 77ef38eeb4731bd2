// The discrete problem against exact solutions.
#include "apps/wave/helmholtz.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "apps/cli/solver_options.hpp"

namespace fpm::wave {
namespace {

using Complex = std::complex<double>;
using Samples = std::vector<Complex>;

constexpr double speed = 1500, frequency = 5;  // a wavelength of 300 m
constexpr Point extent{1200, 900}, source{400, 300};

Model constant_medium() { return {"constant", {2, 2, std::vector<float>(4, speed)}, extent}; }

// Nodes of every grid below, at least a wavelength from the source.
std::vector<Point> receivers() {
  std::vector<Point> points;
  for (int i = 0; i <= 12; ++i)
    for (int j = 1; j <= 9; ++j)
      if (std::hypot(100 * i - source.x, 100 * j - source.z) >= 300) points.push_back({100.0 * i, 100.0 * j});
  return points;
}

Complex hankel_wave(Point from, Point to) {
  const double kr = 2 * PETSC_PI * frequency / speed * std::hypot(to.x - from.x, to.z - from.z);
  return Complex(0, 0.25) * Complex(std::cyl_bessel_j(0, kr), std::cyl_neumann(0, kr));
}

// A free surface reflects as an image of opposite sign.
Samples exact_field(bool free_surface = false) {
  Samples field;
  for (const Point p : receivers())
    field.push_back(hankel_wave(source, p) - (free_surface ? hankel_wave({source.x, -source.z}, p) : 0));
  return field;
}

Samples computed_field(const Model& model, const Grid& grid, Scheme scheme = {}) {
  Helmholtz problem(PETSC_COMM_WORLD, model, grid, scheme);
  problem.assemble(frequency);
  const OwnedVec f = problem.create_vector(), u = problem.create_vector(), work = problem.create_vector();
  problem.set_source(f, source);
  const OwnedKsp ksp = cli::solver_from_options();
  check(KSPSetOperators(ksp, problem.matrix(), problem.matrix()));
  check(KSPSetTolerances(ksp, 1e-11, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  check(KSPSolve(ksp, f, u));
  EXPECT_LT(problem.true_residual(f, u, work), 1e-10);
  return problem.sample(u, receivers());
}

double relative_error(const Samples& field, const Samples& reference) {
  double error = 0, size = 0;
  for (std::size_t n = 0; n < field.size(); ++n) {
    error += std::norm(field[n] - reference[n]);
    size += std::norm(reference[n]);
  }
  return std::sqrt(error / size);
}

// Halves the spacings twice, in the absorbing layers too, and returns the last error.
double expect_second_order(Point spacing, Scheme scheme, bool free_surface) {
  double previous = 0;
  for (const int refinement : {1, 2, 4}) {
    const PetscInt layer = 10 * refinement;
    const PetscInt nx = std::lround(extent.x / spacing.x) * refinement + 1 + 2 * layer;
    const PetscInt nz = std::lround(extent.z / spacing.z) * refinement + (free_surface ? layer : 1 + 2 * layer);
    const Grid grid = grid_of_size(extent, nx, nz, {layer, free_surface});
    const double error = relative_error(computed_field(constant_medium(), grid, scheme), exact_field(free_surface));
    if (PetscGlobalRank == 0) std::printf("%g x %g m: error %.3e\n", grid.x.spacing, grid.z.spacing, error);
    if (refinement > 1) {
      EXPECT_NEAR(std::log2(previous / error), 2, 0.1);
    }
    previous = error;
  }
  return previous;
}

TEST(Helmholtz, ConvergesToTheHankelFunction) { EXPECT_LT(expect_second_order({25, 25}, {}, false), 0.01); }

TEST(Helmholtz, ConvergesWithUnequalSpacings) { EXPECT_LT(expect_second_order({25, 20}, {}, false), 0.01); }

TEST(Helmholtz, ConvergesUnderAFreeSurface) { EXPECT_LT(expect_second_order({25, 25}, {}, true), 0.01); }

// What remains is the amplitude of the point source, which is of second order.
TEST(Helmholtz, NinePointsAreMoreAccurate) {
  EXPECT_LT(expect_second_order({25, 20}, {Stencil::compact}, false), 0.002);
}

TEST(Helmholtz, ScalingTheRowsKeepsTheField) {
  const Model model = *builtin_model("basin");
  const Grid grid = grid_of_size(model.extent(), 150, 60);
  for (const Stencil stencil : {Stencil::five_point, Stencil::compact})
    EXPECT_LT(relative_error(computed_field(model, grid, {stencil, true}), computed_field(model, grid, {stencil})),
              1e-8);
}

// From the entries, since MatIsSymmetric would believe the flag.
double asymmetry(Mat matrix) {
  OwnedMat difference;
  PetscReal error = 0, size = 0;
  check(MatTranspose(matrix, MAT_INITIAL_MATRIX, difference.out()));
  check(MatAXPY(difference, -1, matrix, DIFFERENT_NONZERO_PATTERN));
  check(MatNorm(difference, NORM_FROBENIUS, &error));
  check(MatNorm(matrix, NORM_FROBENIUS, &size));
  return error / size;
}

TEST(Helmholtz, IsSymmetricUnlessScaledAndIsPreallocatedExactly) {
  Model model = *builtin_model("basin");
  model.set_quality({2, 2, {20, 50, 80, 200}});
  constexpr PetscInt nx = 61, nz = 23;
  for (const Scheme scheme :
       {Scheme{}, Scheme{Stencil::compact}, Scheme{Stencil::five_point, true}, Scheme{Stencil::fitted}}) {
    if (scheme.stencil == Stencil::fitted) model.set_density({2, 2, {1000, 2500, 1800, 2100}});
    Helmholtz problem(PETSC_COMM_WORLD, model, grid_of_size(model.extent(), nx, nz), scheme);
    problem.assemble(1);
    MatInfo info;
    check(MatGetInfo(problem.matrix(), MAT_GLOBAL_SUM, &info));
    const bool nine = scheme.stencil != Stencil::five_point;
    EXPECT_EQ(info.nz_used, nine ? (3 * nx - 2) * (3 * nz - 2) : 5 * nx * nz - 2 * (nx + nz));
    EXPECT_EQ(info.nz_allocated, info.nz_used);
    EXPECT_EQ(info.mallocs, 0);
    EXPECT_EQ(asymmetry(problem.matrix()) > 1e-14, scheme.row_scaled);
  }
}

}  // namespace
}  // namespace fpm::wave
