// Matrices that no grid describes give MUMPS's answer, with default options.
#include "support/meshes.hpp"

#include <map>
#include <random>
#include <set>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

using Value = std::complex<double>;
using Structure = std::function<void(Triplets&, std::mt19937&)>;

int any_unknown(const Triplets& matrix, std::mt19937& random) { return static_cast<int>(random() % matrix.size()); }

std::vector<int> on_left_boundary(const Triplets& matrix) {
  std::vector<int> unknowns;
  for (int i = 0; i < matrix.size(); ++i)
    if (matrix.points[i][0] < 1.3) unknowns.push_back(i);
  return unknowns;
}

void add_pieces(Triplets& matrix, std::mt19937& random) {
  for (const int side : {40, 25, 3, 3, 2})
    matrix = beside(matrix, elements({side, side, 1, false, false, unsigned(random())}));
  for (int i = 0; i < 300; ++i) matrix.entries.push_back({matrix.size(), matrix.add_unknown({}), 2});
}

// One-sided couplings to the neighbours' neighbours, and Dirichlet rows whose columns stay.
void break_symmetry(Triplets& matrix, std::mt19937& random) {
  for (std::size_t k = 0, count = matrix.entries.size(); k + 20 < count; k += 1 + random() % 40)
    matrix.entries.push_back({matrix.entries[k].row, matrix.entries[k + 20].column, 0.05});
  for (auto& [row, column, value] : matrix.entries)
    if (row % 37 == 0) value = row == column ? 1 : 0;
}

// Multipliers that tie pairs of neighbours together.
void add_multipliers(Triplets& matrix, std::mt19937& random) {
  std::vector<bool> tied(matrix.size());
  for (std::size_t k = 0, count = matrix.entries.size(); k < count; k += 1 + random() % 30) {
    const auto [a, b, value] = matrix.entries[k];
    if (a == b || tied[a] || tied[b]) continue;
    tied[a] = tied[b] = true;
    const int multiplier = matrix.add_unknown(matrix.points[a]);
    matrix.add_pair(multiplier, a, 1);
    matrix.add_pair(multiplier, b, -0.9);
  }
}

// A mean value constraint, a port on one side, a dense row, and a dense column.
void add_dense_rows(Triplets& matrix, std::mt19937& random) {
  const std::vector<int> side = on_left_boundary(matrix);
  const int size = matrix.size(), row = any_unknown(matrix, random), column = any_unknown(matrix, random);
  const int mean = matrix.add_unknown({}), port = matrix.add_unknown({});
  for (int i = 0; i < size; ++i) {
    matrix.add_pair(mean, i, 1);
    matrix.entries.push_back({row, i, 0.01 * std::sin(i)});
    matrix.entries.push_back({i, column, 0.01 * std::cos(i)});
  }
  for (const int i : side) matrix.add_pair(port, i, std::sin(0.1 * matrix.points[i][1]));
  matrix.entries.push_back({port, port, Value(0, 3)});
}

// As a Dirichlet-to-Neumann map or boundary elements give.
void add_dense_block(Triplets& matrix, std::mt19937&) {
  const std::vector<int> side = on_left_boundary(matrix);
  for (const int i : side)
    for (const int j : side) {
      const double distance = std::abs(matrix.points[i][1] - matrix.points[j][1]);
      matrix.entries.push_back({i, j, std::polar(0.1 / (1 + distance), 0.5 * distance - 1.5)});
    }
}

const std::map<std::string, Structure> structures{
    {"plain", [](Triplets&, std::mt19937&) {}},
    {"fields", [](Triplets& matrix, std::mt19937& random) { matrix = with_fields(matrix, 2 + random() % 2); }},
    {"pieces", add_pieces},
    {"one_sided", break_symmetry},
    {"multipliers", add_multipliers},
    {"dense_rows", add_dense_rows},
    {"dense_block", add_dense_block}};

std::string view_after_solving(Mat matrix, const std::string& options = direct,
                               PCFPMPath worst = PC_FPM_PATH_ACCELERATED) {
  const Solver solver(matrix, options, worst);
  expect_solves(solver, random_source(matrix), 1e-9);
  expect_solves(solver, point_source(matrix), 1e-9, true);
  return solver.view();
}

TEST(Meshes, EachStructureInAnyNumbering) {
  std::mt19937 random(11);
  for (const auto& [name, change] : structures)
    for (const bool shuffle : {false, true}) {
      const int degree = 1 + random() % 2, nx = (40 + random() % 30) / degree, ny = (70 + random() % 20) / degree;
      MeshOptions mesh{nx, ny, degree, random() % 2 == 0, random() % 2 == 0, unsigned(random())};
      mesh.holes |= degree == 1 && !shuffle;  // or it would be a grid
      Triplets triplets = elements(mesh);
      change(triplets, random);
      SCOPED_TRACE(text(name, ", degree ", degree, shuffle ? ", shuffled" : ""));
      const Handle<Mat> matrix = assemble(shuffle ? shuffled(triplets, random()) : triplets, !shuffle);
      const std::string view = view_after_solving(matrix);
      EXPECT_PRED2(contains, view, "partition: graph");
      EXPECT_PRED2(contains, view, " 0 by KSP");
      EXPECT_EQ(contains(view, "long rows"), contains(name, "dense")) << view;
      EXPECT_FALSE(contains(view, "tightened")) << view;
    }
}

TEST(Meshes, RandomStructuresTogetherWithRandomOptions) {
  std::mt19937 random(2027);
  const auto pick = [&](const auto& choices) { return choices[random() % choices.size()]; };
  for (int trial = 0; trial < 16; ++trial) {
    Triplets triplets = elements({1 + int(random() % 25), 1 + int(random() % 25), 1 + trial % 2, trial % 3 == 0,
                                  trial % 4 == 0, unsigned(trial)});
    std::string names;
    for (const char* name : {"fields", "pieces", "one_sided", "dense_block", "dense_rows"})
      if (random() % 3 == 0) {
        structures.at(name)(triplets, random);
        names += text(name, " ");
      }
    std::string options = pick(std::vector{direct, gmres, own_ksp});
    options += text(" -pc_fpm_partition graph -pc_fpm_leaf_size ", 3 + random() % 16);
    options += text(" -pc_fpm_leaf_solver ", pick(std::vector{"auto", "native", "ksp"}));
    options += text(" -pc_fpm_tol ", pick(std::vector{0.0, 1e-5, 1e-3}));
    options += text(" -pc_fpm_precision ", pick(std::vector{"single", "double"}));
    SCOPED_TRACE(text(trial, ": ", names, options));
    view_after_solving(assemble(trial % 3 ? shuffled(triplets, trial) : triplets), options);
  }
}

const std::string exact_factors = "-ksp_type fpm -ksp_rtol 1e-10 -pc_fpm_tol 0 -pc_fpm_precision double ";

TEST(Meshes, ExactFactorsNeedOnePass) {
  std::mt19937 random(5);
  for (const auto& [name, change] : structures) {
    Triplets triplets = elements({12, 50, 2});
    change(triplets, random);
    EXPECT_EQ(expect_solves(assemble(triplets), exact_factors + "-pc_fpm_leaf_size 12", 1e-9), 1) << name;
  }
}

// The Laplacian alone is singular, so the long row cannot be eliminated after it.
TEST(Meshes, AConstraintRemovesANullSpace) {
  Triplets triplets;
  constexpr int side = 60, nodes = side * side;
  for (int node = 0; node < nodes; ++node) {
    triplets.add_unknown({});
    triplets.add_pair(node, nodes, 1);
    for (const int step : {1, side})
      if (node / step % side > 0) {
        triplets.add_pair(node, node - step, -1);
        triplets.entries.insert(triplets.entries.end(), {{node, node, 1}, {node - step, node - step, 1}});
      }
  }
  triplets.add_unknown({});
  view_after_solving(assemble(triplets));
}

TEST(Meshes, NestsAndWhatTheyConvertTo) {
  const Triplets field = elements({50, 40});
  Triplets coupling{{}, field.points};
  for (int i = 0; i < field.size(); ++i) coupling.entries.push_back({i, i, 0.04});
  const Handle<Mat> a = assemble(field), c = assemble(coupling);
  Mat blocks[] = {a, c, nullptr, a};
  Handle<Mat> nest, converted;
  check(MatCreateNest(PETSC_COMM_WORLD, 2, nullptr, 2, nullptr, blocks, nest.put()));
  check(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, converted.put()));
  view_after_solving(converted);
  for (const std::string& way : {direct, own_ksp, gmres}) view_after_solving(nest, way);
}

TEST(Meshes, GivenCoordinatesAreUsedAndChecked) {
  const Triplets triplets = shuffled(elements({20, 15, 2, true, true}), 3);
  const Handle<Mat> matrix = assemble(triplets);
  PetscInt first = 0, end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  std::vector<double> coordinates;
  for (PetscInt row = first; row < end; ++row)
    for (const double x : triplets.points[row / rows_per_unknown]) coordinates.push_back(5e6 + 1e-3 * x);
  const Solver solver(matrix, direct + "-pc_fpm_leaf_size 14");
  check(PCSetCoordinates(solver.pc(), 2, std::max<PetscInt>(end - first - 1, 0), coordinates.data()));
  expect_error([&] { check(KSPSetUp(solver.ksp())); }, "PCSetCoordinates do not fit");
  check(PCSetCoordinates(solver.pc(), 2, end - first, coordinates.data()));
  expect_solves(solver, random_source(matrix), 1e-9);
  EXPECT_PRED2(contains, solver.view(), "graph, by the given coordinates");

  std::fill(coordinates.begin(), coordinates.end(), 0);
  check(PCSetCoordinates(solver.pc(), 2, end - first, coordinates.data()));
  expect_solves(solver, random_source(matrix), 1e-9);
}

TEST(Meshes, NewValuesAndANewMatrixKeepThePlan) {
  const Triplets triplets = elements({40, 30, 2});
  const Handle<Mat> matrix = assemble(triplets), other = assemble(triplets), another = assemble(shuffled(triplets, 1));
  const Solver solver(matrix, own_ksp);
  expect_solves(solver, random_source(matrix));
  for (const Handle<Mat>* next : {&matrix, &other, &another}) {
    check(MatShift(*next, 0.05));
    check(KSPSetOperators(solver.ksp(), *next, *next));
    EXPECT_EQ(contains(info_during([&] { check(KSPSetUp(solver.ksp())); }), "Reusing the plan"), next != &another);
    expect_solves(solver, random_source(*next));
  }
}

TEST(Meshes, GridsCanBeCutByTheirGraph) {
  for (const char* name :
       {"symmetric", "scaled_wildly", "bloch", "eighth_order", "yee_field_after_field", "zero_diagonals"}) {
    SCOPED_TRACE(name);
    EXPECT_PRED2(contains, view_after_solving(assemble(form(name, 70, 50)), direct + "-pc_fpm_partition graph"),
                 "partition: graph");
  }
}

// The sample that the grid is fitted to does not hold these rows.
TEST(Meshes, AGridWithAFewOddRows) {
  for (const int reach : {1, 180 * 120}) {
    Problem problem = form("symmetric", 180, 120);
    problem.row = [reach, plain = problem.row](int x, int y, int c) {
      Row row = plain(x, y, c);
      for (int i = 0; i < reach && x == 140 && y == 77; ++i) row.push_back({i % 180, i / 180, 0, 0.01});
      return row;
    };
    const std::string view = view_after_solving(assemble_on_dmda(problem));
    EXPECT_TRUE(reach == 1 || contains(view, "long rows")) << view;
  }
}

// As in a first-order system on a fine grid: u' = k v and v' = k u along every edge of a mesh.
TEST(Meshes, WeakDiagonalsServeAsPivots) {
  const Triplets mesh = elements({45, 45});
  Triplets triplets{{}, mesh.points};
  std::set<std::pair<int, int>> edges;
  for (const auto& [row, column, value] : mesh.entries)
    if (row < column) edges.emplace(row, column);
  for (int node = 0; node < mesh.size(); ++node) triplets.entries.push_back({node, node, Value(0.05, 0.005)});
  for (const auto& [from, to] : edges) {
    const int flux = triplets.add_unknown(mesh.points[from]);
    triplets.entries.push_back({flux, flux, 0.05});
    triplets.add_pair(flux, from, 1);
    triplets.add_pair(flux, to, -1);
  }
  EXPECT_PRED2(contains, view_after_solving(assemble(triplets)), " 0 by KSP");
}

TEST(Meshes, NoiseFromAssemblyDoesNotHideSymmetry) {
  for (const double noise : {1e-16, 1e-6})
    for (const int step : {-150, 150}) {
      Triplets triplets = elements({40, 40});
      for (int row = 150; row + 150 < triplets.size(); row += 7) triplets.entries.push_back({row, row + step, noise});
      EXPECT_EQ(contains(view_after_solving(assemble(triplets)), "as symmetric"), noise < 1e-10) << noise;
    }
}

// The factorization flushes denormals, and the analysis does not.
TEST(Meshes, StoredZerosAndDenormalsHideNeitherEntriesNorSymmetry) {
  for (const double value : {0.0, 1e-310})
    for (const bool mirrored : {false, true}) {
      Triplets triplets = elements({40, 40, 2});
      for (int row = 0; row + 9 < triplets.size(); row += 5) {
        triplets.entries.push_back({row + 9, row, value});
        if (mirrored) triplets.entries.push_back({row, row + 9, value});
      }
      const std::string view = view_after_solving(assemble(triplets));
      EXPECT_PRED2(contains, view, "as symmetric");
      EXPECT_FALSE(contains(view, "tightened")) << view;
    }
}

TEST(Meshes, ZerosWhoseMirrorsAreNot) {
  for (const double mirror : {1e-17, 0.3}) {
    Triplets triplets = elements({30, 30, 2});
    for (int row = 0; row + 90 < triplets.size(); row += 17) {
      triplets.entries.push_back({row + 90, row, row % 2 == 0 ? mirror : 0});
      triplets.entries.push_back({row, row + 90, row % 2 == 0 ? 0 : mirror});
    }
    EXPECT_EQ(expect_solves(assemble(triplets), exact_factors + "-pc_fpm_leaf_size 12", 1e-9), 1) << mirror;
  }
}

// Five points, and a diagonal coupling inside the leaves of 8 x 8 for one node in so many.
Triplets grid_with_strays(int rarity, double drift) {
  constexpr int side = 128;
  Triplets triplets;
  std::mt19937 random(3);
  const auto couple = [&](int u, int v, double value) {
    triplets.entries.push_back({u, v, value});
    triplets.entries.push_back({v, u, value * (1 + drift * std::sin(u + 2.0 * v))});
  };
  for (int u = 0; u < side * side; ++u) {
    const int x = u % side, y = u / side;
    triplets.add_unknown({1.0 * x, 1.0 * y});
    triplets.entries.push_back({u, u, {3.9, -0.05}});
    if (x > 0) couple(u, u - 1, -1);
    if (y > 0) couple(u, u - side, -1);
    if (x % 8 > 0 && y % 8 > 0 && random() % rarity == 0) couple(u, u - side - 1, 0.1);
  }
  return triplets;
}

// With many strays the leaves share a padded pattern. A sample misses some of the rare ones.
TEST(Meshes, LeavesThatDifferInAFewEntries) {
  for (const int rarity : {2, 2000})
    for (const double drift : {0.0, 0.05}) {
      const std::string options = exact_factors + "-pc_fpm_partition grid -pc_fpm_leaf_size 8";
      EXPECT_EQ(expect_solves(assemble(grid_with_strays(rarity, drift)), options, 1e-9), 1) << rarity << " " << drift;
    }
}

TEST(Meshes, OnePlanServesSymmetricValuesAndOthers) {
  const Handle<Mat> symmetric = assemble(grid_with_strays(2, 0)), general = assemble(grid_with_strays(2, 0.05));
  for (const char* partition : {"grid", "graph"}) {
    const Solver solver(symmetric, exact_factors + "-pc_fpm_leaf_size 8 -pc_fpm_partition " + partition);
    EXPECT_EQ(expect_solves(solver, random_source(symmetric), 1e-9), 1);
    for (const Handle<Mat>* next : {&general, &symmetric}) {
      check(KSPSetOperators(solver.ksp(), *next, *next));
      EXPECT_PRED2(contains, info_during([&] { check(KSPSetUp(solver.ksp())); }), "Reusing the plan");
      EXPECT_EQ(contains(solver.view(), "as symmetric"), next == &symmetric);
      EXPECT_EQ(expect_solves(solver, random_source(*next), 1e-9), 1);
    }
  }
}

TEST(Meshes, OneSidedRowsDoNotHideAScalarGrid) {
  Problem problem = form("fourth_order", 96, 60);
  problem.row = [plain = problem.row](int x, int y, int c) {
    Row row = plain(x, y, c);
    for (int step = 3; step <= 5 && (y == 0 || y == 59); ++step) row.push_back({x, y == 0 ? step : 59 - step, 0, 0.01});
    for (int step = 3; step <= 5 && (x == 0 || x == 95); ++step) row.push_back({x == 0 ? step : 95 - step, y, 0, 0.01});
    return row;
  };
  EXPECT_PRED2(contains, view_after_solving(assemble(problem)), "96 x 60 nodes,");
}

// No diagonal block of such a matrix need be regular.
TEST(Meshes, EquationsInAnotherOrderThanTheUnknowns) {
  for (const int shift : {1, 3, 500}) {
    Triplets triplets = elements({36, 30});
    for (auto& entry : triplets.entries) entry.row = (entry.row + shift) % triplets.size();
    SCOPED_TRACE(shift);
    view_after_solving(assemble(triplets), direct + "-pc_fpm_leaf_size 12", PC_FPM_PATH_LAST_RESORT);
  }
}

TEST(Meshes, ThreeDimensions) {
  const Handle<Mat> matrix = assemble(cube(26));
  const Solver solver(matrix, own_ksp + "-pc_fpm_leaf_size 16 -pc_fpm_merge maps");
  const Handle<Vec> wanted = random_source(matrix), b = vector_for(matrix);
  check(MatMult(matrix, wanted, b));
  const Handle<Vec> x = solver.solve(b);
  EXPECT_LT(residual(matrix, b, x), 1e-10);
  EXPECT_LT(difference(x, wanted), 1e-8);
  EXPECT_PRED2(contains, solver.view(), "taken as 3D");
  EXPECT_FALSE(contains(solver.view(), "tightened"));
}

TEST(Meshes, RaggedCutsBetweenRanksAreNotTakenForThreeDimensions) {
  EXPECT_FALSE(contains(view_after_solving(assemble(shuffled(elements({150, 120, 2}), 1))), "taken as 3D"));
}

TEST(Meshes, ThreeDimensionsInAnyNumbering) {
  for (const Triplets& triplets : {cube(17), shuffled(cube(17), 1), with_fields(cube(15), 2)})
    view_after_solving(assemble(triplets, true), direct + "-pc_fpm_merge maps");
}

TEST(Meshes, PatternsWithNoGeometryAtAll) {
  std::mt19937 random(3);
  for (const int size : {1, 2, 7, 1500}) {
    Triplets triplets;
    for (int i = 0; i < size; ++i) triplets.entries.push_back({i, triplets.add_unknown({}), 4});
    view_after_solving(assemble(triplets), direct + "-pc_fpm_partition graph");
    for (int i = 0; i < size; ++i) triplets.entries.push_back({i, any_unknown(triplets, random), 1});
    view_after_solving(assemble(triplets), direct + "-pc_fpm_partition graph");
  }
}

// A field that the other one reads, as a PML's own field is outside it. Its equations may have any phase.
TEST(Meshes, RowsThatAreMultiplesOfRealOnesKeepTheFactorsReal) {
  const auto factor_bytes = [](Value diagonal) {
    Triplets system = elements({90, 80});
    for (int node = 0, nodes = system.size(); node < nodes; ++node) {
      const int extra = system.add_unknown(system.points[node]);
      system.entries.push_back({extra, extra, diagonal});
      system.entries.push_back({node, extra, 0.1});
    }
    const Handle<Mat> matrix = assemble(system, true);
    const Solver solver(matrix, own_ksp);
    for (const bool transposed : {false, true}) expect_solves(solver, random_source(matrix), 1e-10, transposed);
    return solver.statistics().factor_bytes;
  };
  EXPECT_LT(factor_bytes({6e3, 8e3}), 1.02 * factor_bytes(1e4));
}

}  // namespace
}  // namespace fpm::test
