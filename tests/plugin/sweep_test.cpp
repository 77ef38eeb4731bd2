// The sweeping preconditioner is a fair peer.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

const std::string sweep = "-ksp_type gmres -ksp_pc_side right -ksp_gmres_restart 60 -ksp_max_it 60 -pc_type sweep ";

PetscInt iterations_to(double rtol, Mat matrix, const std::string& options = "") {
  const Solver solver(matrix, text(sweep, options, " -ksp_rtol ", rtol));
  const Handle<Vec> b = point_source(matrix, 0.4517);
  EXPECT_LT(residual(matrix, b, solver.solve(b)), 1.01 * rtol);
  return solver.iterations();
}

TEST(Sweep, IterationsBarelyGrowWithFrequency) {
  const PetscInt low = iterations_to(1e-3, assemble(form("symmetric", 100, 100)));
  const PetscInt high = iterations_to(1e-3, assemble(form("symmetric", 400, 400)));
  EXPECT_LE(high, low + 3);
  EXPECT_LE(high, 15);
}

TEST(Sweep, Marmousi) {
  for (const int ny : {200, 400}) {
    const Medium medium = marmousi(3 * ny, ny);
    if (!medium) GTEST_SKIP() << "FPM_DATA_DIR does not hold the Marmousi model";
    EXPECT_LE(iterations_to(1e-6, assemble(helmholtz(3 * ny, ny, medium))), 60);
  }
}

TEST(Sweep, FormsAxesAndTransposes) {
  for (const char* name :
       {"symmetric", "conjugated", "negated", "scaled_by_speed", "huge", "nine_point", "dirichlet_rows"})
    for (const char* axis : {"x", "y"}) {
      SCOPED_TRACE(text(name, " along ", axis));
      const Handle<Mat> matrix = assemble_on_dmda(form(name, 110, 70));
      const Solver solver(matrix, sweep + "-ksp_rtol 1e-10 -pc_sweep_slab_thickness 16 -pc_sweep_axis " + axis);
      EXPECT_LE(expect_solves(solver, random_source(matrix), 2e-10), 15);
      check(KSPSetPCSide(solver.ksp(), PC_LEFT));
      check(KSPSetNormType(solver.ksp(), KSP_NORM_PRECONDITIONED));
      EXPECT_LE(expect_solves(solver, random_source(matrix), 1e-7, true), 15);
    }
}

TEST(Sweep, SlabsThinnerThanTheUsersPml) {
  EXPECT_LE(iterations_to(1e-6, assemble(form("symmetric", 100, 60)), "-pc_sweep_slab_thickness 4"), 15);
}

TEST(Sweep, OneUndampedSlabIsExact) {
  EXPECT_EQ(
      iterations_to(1e-10, assemble(form("symmetric", 40, 30)), "-pc_sweep_slab_thickness 40 -pc_sweep_damping 0"), 1);
}

TEST(Sweep, TheTransposeIsExactlyThat) {
  const Handle<Mat> matrix = assemble(form("nine_point_scaled", 110, 70));
  const Solver solver(matrix, sweep);
  const Handle<Vec> a = random_source(matrix, 1), b = random_source(matrix, 2), image = vector_for(matrix);
  PetscScalar forward = 0, backward = 0;
  check(PCApply(solver.pc(), a, image));
  check(VecTDot(image, b, &forward));
  check(PCReset(solver.pc()));
  check(PCSetOperators(solver.pc(), matrix, matrix));
  check(PCApplyTranspose(solver.pc(), b, image));
  check(VecTDot(image, a, &backward));
  EXPECT_LT(std::abs(forward - backward), 1e-11 * std::abs(forward));
  EXPECT_PRED2(contains, solver.view(), "slabs: 4 along x");
}

}  // namespace
}  // namespace fpm::test
