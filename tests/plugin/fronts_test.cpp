// Systems in three dimensions, against MUMPS.
#include <petscdmda.h>

#include <regex>

#include "support/solids.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

// The first number that stands before these words in the view.
double number_before(const Solver& solver, const std::string& words) {
  const std::string view = solver.view();
  std::smatch match;
  EXPECT_TRUE(std::regex_search(view, match, std::regex("([0-9.]+)" + words))) << view;
  return match.empty() ? -1 : std::stod(match[1]);
}

// A first set-up by fronts gives MUMPS's answer in a few passes.
void expect_by_fronts(const Solver& solver, Mat matrix, bool transposed = false, double bound = 1e-10) {
  const PetscInt64 before = solver.statistics().passes;
  expect_solves(solver, random_source(matrix), bound, transposed);
  const PCFPMStatistics statistics = solver.statistics();
  EXPECT_EQ(statistics.merge, PC_FPM_MERGE_FRONTS);
  EXPECT_EQ(statistics.setups, 1);
  EXPECT_LE(statistics.passes - before, 12);
}

void expect_by_fronts(const Triplets& triplets, const std::string& options = own_ksp) {
  const Handle<Mat> matrix = assemble(triplets);
  expect_by_fronts(Solver(matrix, options), matrix);
}

PCFPMMerge merge_of(const Triplets& triplets, const std::string& options = "") {
  const Handle<Mat> matrix = assemble(triplets);
  const Solver solver(matrix, own_ksp + options);
  const Handle<Vec> b = random_source(matrix);
  EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
  return solver.statistics().merge;
}

TEST(Fronts, CompressAGrid) {
  const Handle<Mat> matrix = assemble(grid_3d({24, 24, 24}));
  const Solver solver(matrix, own_ksp), exact(matrix, own_ksp + "-pc_fpm_tol 0");
  expect_by_fronts(solver, matrix);
  EXPECT_PRED2(contains, solver.view(), "merges: fronts");
  EXPECT_GT(number_before(solver, " of low rank"), 20);
  EXPECT_GT(number_before(solver, " real;"), 10);
  check(KSPSetUp(exact.ksp()));
  EXPECT_EQ(number_before(exact, " of low rank"), 0);
  EXPECT_LT(solver.statistics().factor_bytes, 0.6 * exact.statistics().factor_bytes);
}

TEST(Fronts, MeshesInAnyNumbering) {
  expect_by_fronts(tetrahedra({16, 15, 14}, 1), direct);
  expect_by_fronts(shuffled(tetrahedra({15, 14, 16}, 2), 3));
  expect_by_fronts(with_fields(grid_3d({12, 12, 12}), 2), gmres);
  expect_by_fronts(beside(grid_3d({14, 14, 14}), beside(grid_3d({1, 1, 1}), tetrahedra({7, 7, 7}, 4))), by_factor);
}

TEST(Fronts, UnsymmetricAndTransposed) {
  const Handle<Mat> matrix = assemble(with_drift(grid_3d({19, 18, 17})));
  const Solver solver(matrix, own_ksp);
  for (const bool transposed : {false, true}) expect_by_fronts(solver, matrix, transposed);
  EXPECT_PRED2(contains, solver.view(), "factored as general");
}

TEST(Fronts, ZeroDiagonalBlocksAndDenseRows) {
  const Triplets saddle = with_constraints(grid_3d({15, 15, 15}));
  for (const Triplets& triplets : {saddle, with_drift(with_dense_rows(saddle, 3))}) {
    const Handle<Mat> matrix = assemble(triplets);
    const Solver solver(matrix, own_ksp);
    for (const bool transposed : {false, true}) expect_by_fronts(solver, matrix, transposed);
    EXPECT_GT(number_before(solver, " pivots put off"), 0);
  }
}

TEST(Fronts, RealMatricesStayReal) {
  if (!complex_petsc) GTEST_SKIP() << "The real form of a real matrix is two of it";
  const Handle<Mat> matrix = assemble(grid_3d({18, 17, 16}, 0.6, 0));
  const Solver solver(matrix, own_ksp);
  expect_by_fronts(solver, matrix);
  EXPECT_EQ(number_before(solver, " real;"), number_before(solver, ", of which [0-9]+ real"));
}

// A closed box at its lowest resonance is damped only through a dense row, which comes last. So it is an inner block.
TEST(Fronts, AResonanceOfAnInnerBlock) {
  constexpr int side = 15;
  Triplets box = grid_3d({side, side, side}, std::sqrt(6 - 6 * std::cos(M_PI / (side + 1))), 0);
  const int port = box.add_unknown({});
  box.entries.push_back({port, port, {0.5, -0.5}});
  for (int node = 0; node < port; node += 4) box.add_pair(port, node, 0.03);
  const Handle<Mat> matrix = assemble(box);
  const Solver usual(matrix, own_ksp), exact(matrix, own_ksp + "-pc_fpm_tol 0");
  expect_by_fronts(usual, matrix);
  expect_by_fronts(exact, matrix);
  EXPECT_GT(number_before(exact, " pivots put off"), 0);
}

// At kh^2 = 6 each inner node resonates on its own.
TEST(Fronts, ADiagonalOfZeros) {
  const Handle<Mat> matrix = assemble(grid_3d({14, 14, 14}, std::sqrt(6.0)));
  const Solver solver(matrix, own_ksp);
  expect_solves(solver, random_source(matrix));
  EXPECT_EQ(solver.statistics().merge, PC_FPM_MERGE_FRONTS);
  EXPECT_GT(number_before(solver, " pivots put off"), 100);
}

TEST(Fronts, LowFrequenciesGetTheirPrecisionAtOnce) {
  for (const double kh : {0.5, 0.01}) {
    const Handle<Mat> matrix = assemble(curl_curl(11, kh));
    const Solver solver(matrix, "-ksp_type fpm -ksp_rtol 1e-10");
    expect_by_fronts(solver, matrix, false, 1e-9);
    EXPECT_EQ(solver.statistics().precision, kh < 0.1 ? PC_FPM_PRECISION_DOUBLE : PC_FPM_PRECISION_SINGLE);
  }
}

TEST(Fronts, BlocksOfSources) {
  const Handle<Mat> matrix = assemble(with_drift(grid_3d({16, 16, 16}))), b = random_block(matrix, 10);
  const Solver solver(matrix, direct);
  Handle<Mat> x;
  check(MatDuplicate(b, MAT_DO_NOT_COPY_VALUES, x.put()));
  check(KSPMatSolve(solver.ksp(), b, x));
  const Handle<Vec> source = vector_for(matrix), field = vector_for(matrix);
  for (int j = 0; j < 10; ++j) {
    check(MatGetColumnVector(b, source, j));
    check(MatGetColumnVector(x, field, j));
    EXPECT_LT(residual(matrix, source, field), 1e-11) << j;
  }
  EXPECT_EQ(solver.statistics().merge, PC_FPM_MERGE_FRONTS);
}

TEST(Fronts, ADmdaInThreeDimensions) {
  constexpr PetscInt side = 15;
  Handle<DM> dm;
  check(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, side,
                     side, side, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, nullptr, dm.put()));
  check(DMSetUp(dm));
  Handle<Mat> matrix;
  check(DMCreateMatrix(dm, matrix.put()));
  DMDALocalInfo own;
  check(DMDAGetLocalInfo(dm, &own));
  for (PetscInt z = own.zs; z < own.zs + own.zm; ++z)
    for (PetscInt y = own.ys; y < own.ys + own.ym; ++y)
      for (PetscInt x = own.xs; x < own.xs + own.xm; ++x) {
        std::vector<MatStencil> star{{z, y, x, 0}, {z, y, x - 1, 0}, {z, y, x + 1, 0}};
        for (const int step : {-1, 1}) {
          if (0 <= y + step && y + step < side) star.push_back({z, y + step, x, 0});
          if (0 <= z + step && z + step < side) star.push_back({z + step, y, x, 0});
        }
        const PetscScalar values[] = {scalar_of({5.63, -0.01}), -1, -1, -1, -1, -1, -1};
        check(MatSetValuesStencil(matrix, 1, star.data(), static_cast<PetscInt>(star.size()), star.data(), values,
                                  INSERT_VALUES));
      }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  expect_by_fronts(Solver(matrix, own_ksp), matrix);
}

// Several fields on a plane grid, all coupled at each node, so that the graph grows as in 2D.
Triplets coupled_fields(int fields) {
  const Triplets plane = grid_3d({48, 48, 1});
  Triplets system;
  for (const auto& point : plane.points)
    for (int field = 0; field < fields; ++field) system.add_unknown(point);
  for (const auto& [row, column, value] : plane.entries)
    for (int field = 0; field < fields; ++field)
      system.entries.push_back({row * fields + field, column * fields + field, value});
  for (int row = 0; row < system.size(); ++row)
    for (int other = row - row % fields; other < row; ++other) system.add_pair(row, other, 0.02);
  return system;
}

TEST(Fronts, ServeAPlaneGridOfManyFields) {
  const Handle<Mat> matrix = assemble(coupled_fields(9));
  const Solver solver(matrix, own_ksp);
  expect_by_fronts(solver, matrix);
  PetscInt nx = 0, ny = 0;
  check(PCFPMGetGrid(solver.pc(), &nx, &ny));
  EXPECT_GE(nx, 48);
  EXPECT_GE(ny, 48);
  EXPECT_EQ(merge_of(coupled_fields(2)), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(coupled_fields(9), "-pc_fpm_merge maps"), PC_FPM_MERGE_MAPS);
}

// Each field reaches all fields at its five points. The last has this term of the mass, and the others 0.3.
Triplets mixed_fields(int fields, double last_mass) {
  constexpr int side = 48;
  Triplets system;
  for (int node = 0; node < side * side; ++node)
    for (int field = 0; field < fields; ++field)
      system.add_unknown({1.0 * (node % side), std::floor(1.0 * node / side)});
  for (int row = 0; row < system.size(); ++row) {
    const int node = row / fields, field = row % fields;
    system.entries.push_back({row, row, scalar_of({4 - (field + 1 == fields ? last_mass : 0.3), -0.01})});
    for (int other = 0; other < fields; ++other) {
      const double coupling = other == field ? -1 : 0.05;
      if (other < field) system.add_pair(row, node * fields + other, -0.2);
      if (node % side > 0) system.add_pair(row, (node - 1) * fields + other, coupling);
      if (node >= side) system.add_pair(row, (node - side) * fields + other, coupling);
    }
  }
  return system;
}

TEST(Fronts, ServeMixedFieldsThatAreManyOrHaveShortWaves) {
  expect_by_fronts(mixed_fields(4, 0.3));
  expect_by_fronts(mixed_fields(2, 3));
  EXPECT_EQ(merge_of(mixed_fields(2, 0.3)), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(coupled_fields(4)), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(mixed_fields(2, 3), "-pc_fpm_leaf_size 12"), PC_FPM_MERGE_MAPS);
}

TEST(Fronts, TheViewTellsMixedFieldsFromThreeDimensions) {
  for (const auto& [triplets, in_3d] : {std::pair(mixed_fields(4, 0.3), false), {grid_3d({14, 14, 14}), true}}) {
    const Handle<Mat> matrix = assemble(triplets);
    const Solver solver(matrix, own_ksp);
    expect_by_fronts(solver, matrix);
    EXPECT_EQ(contains(solver.view(), "taken as 3D"), in_3d);
  }
}

TEST(Fronts, AreChosenByTheCutsOrByAnOption) {
  EXPECT_EQ(merge_of(grid_3d({30, 30, 8})), PC_FPM_MERGE_FRONTS);
  EXPECT_EQ(merge_of(shuffled(grid_3d({14, 40, 14}), 1)), PC_FPM_MERGE_FRONTS);
  EXPECT_EQ(merge_of(grid_3d({70, 60, 1})), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(elements({40, 30, 2, true})), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(grid_3d({14, 14, 14}), "-pc_fpm_merge maps"), PC_FPM_MERGE_MAPS);
  EXPECT_EQ(merge_of(elements({40, 30, 2}), "-pc_fpm_merge fronts"), PC_FPM_MERGE_FRONTS);
  for (const int side : {1, 2, 7})
    EXPECT_EQ(merge_of(grid_3d({side, side, side}), "-pc_fpm_merge fronts"), PC_FPM_MERGE_FRONTS);
  const Handle<Mat> matrix = assemble(grid_3d({5, 5, 5}));
  expect_error([&] { check(KSPSetUp(Solver(matrix, direct + "-pc_fpm_merge fronts -pc_fpm_transmission pml").ksp())); },
               "Fronts have no pml transmission");
}

TEST(Fronts, NewValuesKeepTheAnalysisAndLocalOnesMostFactors) {
  std::array matrices{grid_3d({17, 17, 17}), with_drift(with_constraints(grid_3d({15, 15, 15})))};
  for (Triplets& values : matrices) {
    const Handle<Mat> matrix = assemble(values);
    const Solver solver(matrix, own_ksp);
    expect_by_fronts(solver, matrix);
    double whole = 0;
    for (int step = 0; step < 3; ++step) {
      const int changed = 1300 * step + 20;
      for (auto& [row, column, value] : values.entries)
        if (row == changed || column == changed) value *= 1.3;
      check(MatCopy(assemble(values), matrix, SAME_NONZERO_PATTERN));
      const double before = solver.statistics().setup_flops;
      const std::string info = info_during([&] { check(PCSetUp(solver.pc())); });
      const double flops = solver.statistics().setup_flops - before;
      EXPECT_PRED2(contains, info, step == 0 ? "Reusing the plan" : "fronts again");
      if (step == 0) whole = flops;
      EXPECT_LE(flops, step == 0 ? whole : 0.9 * whole);
      EXPECT_LE(expect_solves(solver, random_source(matrix)), 8);
    }
    EXPECT_EQ(solver.statistics().local_setups, 2);
  }
}

// The graph is cut where it lies, whatever its numbering, and whether or not it hangs together.
TEST(Fronts, RanksShareTheWorkEvenly) {
  const Triplets grid = grid_3d({22, 22, 22});
  for (const Triplets& triplets :
       {grid, shuffled(grid, 1), beside(tetrahedra({17, 17, 17}, 2), grid_3d({17, 17, 17}))}) {
    const Handle<Mat> matrix = assemble(triplets);
    const Solver solver(matrix, own_ksp);
    const Handle<Vec> b = random_source(matrix);
    EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
    const PCFPMStatistics statistics = solver.statistics();
    EXPECT_EQ(statistics.merge, PC_FPM_MERGE_FRONTS);
    EXPECT_LT(statistics.most_setup_flops, 1.6 * statistics.setup_flops / size_of(PETSC_COMM_WORLD));
    EXPECT_LT(statistics.most_bytes, 1.5 * statistics.bytes / size_of(PETSC_COMM_WORLD));
  }
}

TEST(Fronts, MemoryIsKnownWithoutFactoring) {
  const Handle<Mat> matrix = assemble(grid_3d({26, 26, 26}), true);
  const Solver solver(matrix, own_ksp);
  PetscLogDouble own = 0;
  check(PCFPMEstimateMemory(solver.pc(), &own));
  EXPECT_EQ(solver.statistics().setups, 0);
  EXPECT_PRED2(contains, info_during([&] { check(KSPSetUp(solver.ksp())); }), "Reusing the plan");
  const Handle<Vec> b = random_source(matrix);
  EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-10);
  const double expected = reduced(PETSC_COMM_WORLD, own, MPI_SUM);
  EXPECT_GT(expected, solver.statistics().bytes);
  // On several ranks the peak also has the rows that they fetch, which are gone by now.
  EXPECT_LT(expected, (size_of(PETSC_COMM_WORLD) == 1 ? 2 : 3) * solver.statistics().bytes);

  const Solver dry(matrix, own_ksp + "-pc_fpm_estimate_memory");
  dry.solve(b);
  EXPECT_EQ(dry.reason(), KSP_DIVERGED_PC_FAILED);
  EXPECT_EQ(dry.statistics().setups, 0);
}

TEST(Fronts, TheTreeOfMapsCanStillBeStudied) {
  const Handle<Mat> matrix = assemble(grid_3d({14, 14, 14}));
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 16");
  PetscInt levels = 0, exchanges = -1;
  check(PCFPMGetExchangeCount(solver.pc(), 1, &exchanges));
  check(PCFPMGetLevels(solver.pc(), &levels));
  EXPECT_EQ(solver.statistics().merge, PC_FPM_MERGE_FRONTS);
  EXPECT_EQ(exchanges, 0);
  EXPECT_GT(levels, 3);
}

}  // namespace
}  // namespace fpm::test
