// Options, setters and getters, and what -ksp_view and -log_view show.
#include "support/solving.hpp"

namespace fpm::test {
namespace {

template <class Value>
void expect_option(const std::string& type, const std::string& option, PetscErrorCode (*set)(PC, Value),
                   PetscErrorCode (*get)(PC, Value*), Value given, Value other, const std::string& shown) {
  SCOPED_TRACE(option);
  const Handle<Mat> matrix = assemble(form("symmetric", 8, 8));
  const Solver solver(matrix, "-pc_type " + type + " " + option), unrelated(matrix, "-pc_type none");
  check(PCSetFromOptions(solver.pc()));  // a second reading starts from the given value
  Value value = other;
  check(get(solver.pc(), &value));
  EXPECT_EQ(value, given);
  EXPECT_PRED2(contains, solver.view(), shown);
  check(set(solver.pc(), other));
  check(get(solver.pc(), &value));
  EXPECT_EQ(value, other);
  check(set(unrelated.pc(), other));
  expect_error([&] { check(get(unrelated.pc(), &value)); }, "not of type " + type);
}

TEST(Options, EachHasASetterAGetterAndALineInTheView) {
  expect_option<PetscInt>("fpm", "-pc_fpm_leaf_size 12", PCFPMSetLeafSize, PCFPMGetLeafSize, 12, PETSC_DECIDE,
                          "leaf size: 12");
  expect_option("fpm", "-pc_fpm_partition graph", PCFPMSetPartition, PCFPMGetPartition, PC_FPM_PARTITION_GRAPH,
                PC_FPM_PARTITION_GRID, "partition: graph");
  expect_option("fpm", "-pc_fpm_leaf_solver ksp", PCFPMSetLeafSolver, PCFPMGetLeafSolver, PC_FPM_LEAF_KSP,
                PC_FPM_LEAF_NATIVE, "leaf solver: ksp");
  expect_option("fpm", "-pc_fpm_tol 0.001", PCFPMSetTol, PCFPMGetTol, 1e-3, 0.0, "tolerance: 0.001");
  expect_option("fpm", "-pc_fpm_precision double", PCFPMSetPrecision, PCFPMGetPrecision, PC_FPM_PRECISION_DOUBLE,
                PC_FPM_PRECISION_SINGLE, "precision: double");
  expect_option("fpm", "-pc_fpm_transmission pml", PCFPMSetTransmission, PCFPMGetTransmission, PC_FPM_TRANSMISSION_PML,
                PC_FPM_TRANSMISSION_IMPEDANCE, "transmission: pml");
  expect_option<PetscInt>("fpm", "-pc_fpm_transmission pml -pc_fpm_overlap 7", PCFPMSetOverlap, PCFPMGetOverlap, 7, 2,
                          "overlap 7");
  expect_option<PetscInt>("fpm", "-pc_fpm_transmission pml -pc_fpm_pml_width 9", PCFPMSetPMLWidth, PCFPMGetPMLWidth, 9,
                          5, "PML width 9");
  expect_option("fpm", "-pc_fpm_exchange series", PCFPMSetExchange, PCFPMGetExchange, PC_FPM_EXCHANGE_SERIES,
                PC_FPM_EXCHANGE_DIRECT, "exchange: series");
  expect_option("fpm", "-pc_fpm_warn false", PCFPMSetWarn, PCFPMGetWarn, PETSC_FALSE, PETSC_TRUE, "last resort: off");
  expect_option("sweep", "-pc_sweep_axis y", PCSweepSetAxis, PCSweepGetAxis, PC_SWEEP_AXIS_Y, PC_SWEEP_AXIS_X,
                "axis: y");
  expect_option<PetscInt>("sweep", "-pc_sweep_slab_thickness 5", PCSweepSetSlabThickness, PCSweepGetSlabThickness, 5, 6,
                          "thickness: 5");
  expect_option<PetscInt>("sweep", "-pc_sweep_pml_width 5", PCSweepSetPMLWidth, PCSweepGetPMLWidth, 5, 6,
                          "PML width: 5");
  expect_option("sweep", "-pc_sweep_pml_strength 7", PCSweepSetPMLStrength, PCSweepGetPMLStrength, 7.0, 8.0,
                "strength: 7");
  expect_option("sweep", "-pc_sweep_damping 3", PCSweepSetDamping, PCSweepGetDamping, 3.0, 0.0, "damping: 3");
}

TEST(Options, PairsOfValues) {
  const Handle<Mat> matrix = assemble(form("symmetric", 12, 8));
  const Solver solver(matrix, direct + "-pc_fpm_series_rtol 1e-9 -pc_fpm_series_max_it 33"),
      sweep(matrix, "-pc_type sweep");
  PetscReal rtol = 0;
  PetscInt max_it = 0, nx = 0, ny = 0;
  check(PCFPMSetSeriesTolerances(solver.pc(), PETSC_DEFAULT, 44));
  check(PCFPMGetSeriesTolerances(solver.pc(), &rtol, &max_it));
  EXPECT_EQ(std::pair(rtol, max_it), std::pair(1e-9, PetscInt{44}));
  check(PCSetUp(solver.pc()));
  check(PCFPMGetGrid(solver.pc(), &nx, &ny));
  EXPECT_EQ(text(nx, ",", ny), "12,8");
  check(PCSweepSetGrid(sweep.pc(), 6, 16));
  check(PCSweepGetGrid(sweep.pc(), &nx, &ny));
  EXPECT_EQ(text(nx, ",", ny), "6,16");
}

TEST(Options, TheLeafSolverTakesItsOwn) {
  const Handle<Mat> matrix = assemble(form("symmetric", 60, 50));
  for (const auto& [options, shown] :
       {std::pair{"", "preonly, lu, mumps"}, {"-fpm_leaf_pc_factor_mat_solver_type petsc", "preonly, lu, petsc"}}) {
    const Solver solver(matrix, direct + "-pc_fpm_leaf_solver ksp " + options);
    expect_solves(solver, random_source(matrix));
    EXPECT_PRED2(contains, solver.view(), shown);
  }
}

double logged_flops(const char* name) {
  PetscLogEvent event = -1;
  PetscEventPerfInfo info{};
  check(PetscLogEventGetId(name, &event));
  check(PetscLogEventGetPerfInfo(0, event, &info));
  return info.flops;
}

TEST(Options, TheViewAndTheLogShowTheWork) {
  const Handle<Mat> matrix = assemble(form("symmetric", 256, 128));
  const Solver solver(matrix, "-ksp_type fpm");
  solver.solve(random_source(matrix));
  for (const char* words : {"levels: 6", "link rank", "memory of the factors"})
    EXPECT_PRED2(contains, solver.view(), words);
  for (const char* name : {"FPMLeaves", "FPMMerge", "FPMCompress", "FPMSourceUp", "FPMSolutionDown"})
    EXPECT_GT(logged_flops(name), 0) << name;
}

TEST(Options, FlopsAreInTheUnitsOfPetsc) {
  const Handle<Mat> matrix = assemble(form("symmetric", 64, 64));
  const Solver solver(matrix, "-ksp_type fpm -ksp_rtol 0.1");
  const Handle<Vec> source = random_source(matrix), product = random_source(matrix);
  const double before[] = {logged_flops("FPMResidual"), logged_flops("MatMult")};
  check(MatMult(matrix, source, product));
  const double one_product = logged_flops("MatMult") - before[1];
  solver.solve(source);  // one pass, and one residual
  EXPECT_NEAR((logged_flops("FPMResidual") - before[0]) / one_product, 1, 0.2);
}

}  // namespace
}  // namespace fpm::test
