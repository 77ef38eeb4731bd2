// Set-ups after a change in part of the matrix, against fresh ones.
#include <random>
#include <regex>

#include "support/meshes.hpp"
#include "support/solving.hpp"

namespace fpm::test {
namespace {

using Point = std::array<double, 2>;

// These tests weigh the heap, and what each of several threads keeps depends on the tasks it drew.
const std::string small_leaves = "-ksp_type fpm -ksp_rtol 1e-9 -pc_fpm_leaf_size 8 -pc_fpm_threads 1 ";
const std::string exact = small_leaves + "-pc_fpm_precision double -pc_fpm_tol 1e-13 ";

Triplets grid(const std::string& name, int nx = 96, int ny = 64) {
  const Problem problem = form(name, nx, ny);
  Triplets matrix;
  for (int y = 0; y < ny; ++y)
    for (int x = 0; x < nx; ++x) {
      const int row = matrix.add_unknown({1.0 * x, 1.0 * y});
      for (const Term& term : problem.row(x, y, 0))
        if (0 <= term.x && term.x < nx && 0 <= term.y && term.y < ny)
          matrix.entries.push_back({row, term.y * nx + term.x, term.value});
    }
  return matrix;
}

// The unknowns in a box, whose centre and sides are fractions of the domain's.
std::vector<bool> box(const Triplets& matrix, Point centre, Point sides) {
  std::vector<bool> inside(matrix.size(), true);
  for (int axis = 0; axis < 2; ++axis) {
    const auto [low, high] = std::minmax_element(matrix.points.begin(), matrix.points.end(),
                                                 [&](const Point& a, const Point& b) { return a[axis] < b[axis]; });
    for (int u = 0; u < matrix.size(); ++u) {
      const double place = (matrix.points[u][axis] - (*low)[axis]) / ((*high)[axis] - (*low)[axis]);
      if (std::abs(place - centre[axis]) > sides[axis] / 2) inside[u] = false;
    }
  }
  return inside;
}

enum Change { diagonal, couplings, rows, upper_couplings };

void apply(Change change, const std::vector<bool>& inside, double factor, Triplets& matrix) {
  for (auto& [row, column, value] : matrix.entries) {
    const bool coupling = row != column && inside[row] && inside[column];
    const bool hit[] = {row == column && inside[row], coupling, inside[row], coupling && row < column};
    if (hit[change]) value *= factor;
  }
}

// A KSP that follows a matrix through its changes.
class Loop {
 public:
  Loop(Triplets given, const std::string& options)
      : values(std::move(given)),
        options_(options),
        matrix_(assemble(values)),
        b_(random_source(matrix_)),
        solver_(matrix_, options) {
    set_up(true);
  }

  // Returns the number of leaves that were factored again, or -1 if all were.
  int set_up(bool in_place) {
    if (in_place)
      check(MatCopy(assemble(values), matrix_, SAME_NONZERO_PATTERN));
    else
      matrix_ = assemble(values);
    check(KSPSetOperators(solver_.ksp(), matrix_, matrix_));
    check(KSPSetUp(solver_.ksp()));
    static const std::regex line("local set-up: (\\d+) leaves");
    std::smatch found;
    const std::string view = solver_.view();
    return std::regex_search(view, found, line) ? std::stoi(found[1]) : -1;
  }

  int change(Change kind, Point centre, double side = 0.1, double factor = 1.03) {
    apply(kind, box(values, centre, {side, side}), factor, values);
    return set_up(true);
  }

  // Refinement would hide stale factors, but only by more passes or another factorization.
  void expect_a_fresh_answer(bool transposed = false) const {
    const int factorizations = event_count("FPMLeaves");
    const Handle<Vec> x = solver_.solve(b_, transposed);
    EXPECT_EQ(event_count("FPMLeaves"), factorizations);
    EXPECT_LT(residual(matrix_, b_, x, transposed), 1e-9);
    const Solver fresh(matrix_, options_);
    EXPECT_LT(difference(x, fresh.solve(b_, transposed)), 1e-7);
    EXPECT_LE(solver_.iterations(), fresh.iterations() + (contains(options_, "double") ? 0 : 1));
  }

  const Solver& solver() const { return solver_; }
  Vec b() const { return b_; }

  Triplets values;

 private:
  std::string options_;
  Handle<Mat> matrix_;
  Handle<Vec> b_;
  Solver solver_;
};

double total_heap() { return reduced(PETSC_COMM_WORLD, heap_bytes(), MPI_SUM); }

// Boxes of all sizes, and lines so thin that they change little but links. Now and then one breaks the symmetry, and
// later the matrix goes back to what it was.
void expect_random_changes(const Triplets& original, const std::string& options) {
  const int changes = size_of(PETSC_COMM_WORLD) == 1 ? 120 : 60;
  std::mt19937 random(13);
  std::uniform_real_distribution<double> uniform;
  Loop loop(original, options);
  int local = 0;
  std::array<double, 2> most_memory{};
  for (int step = 0; step < changes && on_all_ranks(PETSC_COMM_WORLD, !testing::Test::HasFailure()); ++step) {
    SCOPED_TRACE(step);
    const double side = step % 10 == 9 ? 0.5 + uniform(random) : 0.03 + 0.15 * uniform(random);
    const Point centre{uniform(random), uniform(random)}, sides = step % 4 == 1 ? Point{0.025, 0.3} : Point{side, side};
    const Change kind = step % 30 == 20 ? upper_couplings : step % 2 == 1 ? couplings : diagonal;
    if (step % 30 == 29) loop.values = original;
    apply(kind, box(loop.values, centre, sides), 0.97 + 0.06 * uniform(random), loop.values);
    local += loop.set_up(step % 3 != 0) >= 0;
    loop.expect_a_fresh_answer(step % 5 == 0);
    double& most = most_memory[2 * step / changes];
    most = std::max(most, total_heap());
  }
  EXPECT_GT(local, changes / 2);
  EXPECT_LT(most_memory[1], 1.15 * most_memory[0]);
}

TEST(Updates, RandomChangesOnAGrid) { expect_random_changes(grid("symmetric"), small_leaves); }

TEST(Updates, RandomChangesOnAMesh) { expect_random_changes(shuffled(elements({36, 24, 2}), 1), exact); }

TEST(Updates, EveryKindOfLinkAndLeaf) {
  Triplets bordered = elements({70, 50});
  const int extra = bordered.add_unknown(bordered.points[0]);
  for (int u = 0; u < extra; u += 3) bordered.add_pair(u, extra, 0.01);
  bordered.entries.push_back({extra, extra, 1});
  const std::pair<Triplets, std::string> cases[] = {{grid("symmetric"), exact},
                                                    {grid("convected"), exact},
                                                    {grid("nine_point_scaled"), exact},
                                                    {grid("symmetric"), exact + "-pc_fpm_leaf_solver ksp"},
                                                    {bordered, exact}};
  for (const auto& [matrix, options] : cases) {
    Loop loop(matrix, options);
    loop.change(diagonal, {0.5, 0.5});
    for (const Change kind : {diagonal, couplings}) {
      const int leaves = loop.change(kind, {0.5, 0.5});
      EXPECT_TRUE(0 < leaves && leaves < 40) << leaves;
      loop.expect_a_fresh_answer(kind == couplings);
    }
  }
}

TEST(Updates, OneCouplingAtATime) {
  for (const Triplets& matrix : {grid("convected", 48, 32), elements({40, 30})}) {
    Loop loop(matrix, exact);
    loop.change(upper_couplings, {0.5, 0.5}, 0.2);
    // Twenty in a line, so that some cross a link.
    for (int row = matrix.size() / 2; row < matrix.size() / 2 + 20; ++row) {
      for (auto& entry : loop.values.entries)
        if (entry.row == row && entry.column == row + 1) entry.value *= 1.1;
      loop.set_up(true);
      loop.expect_a_fresh_answer();
    }
  }
}

TEST(Updates, RowsThatAreScaledByTheMediumStaySymmetric) {
  Triplets matrix = grid("symmetric");
  apply(rows, box(matrix, {0.3, 0.5}, {0.4, 0.5}), 3, matrix);
  Loop loop(matrix, exact);
  loop.change(rows, {0.5, 0.5});
  for (const Point centre : {Point{0.5, 0.5}, {0, 0}, {0.9, 0.4}}) {
    EXPECT_GT(loop.change(rows, centre, 0.1, 1.5), 0);
    EXPECT_PRED2(contains, loop.solver().view(), "factored as symmetric");
    loop.expect_a_fresh_answer();
  }
}

TEST(Updates, SaysWhatItReusesAndWhyNot) {
  Loop loop(grid("symmetric"), exact);
  const auto expect_info = [&](Change kind, double side, double factor, const std::string& words) {
    EXPECT_PRED2(contains, info_during([&] { loop.change(kind, {0.3, 0.3}, side, factor); }), words);
    loop.expect_a_fresh_answer();
  };
  expect_info(diagonal, 0.1, 1.01, "keeping maps");
  expect_info(diagonal, 0.1, 1.01, "of 96 leaves again");
  expect_info(diagonal, 0.1, 1, "Factored 0 of 96 leaves again");
  expect_info(diagonal, 2, 1.01, "most leaves have changed");
  expect_info(upper_couplings, 0.1, 1.01, "breaks the symmetry");
  expect_info(diagonal, 0.1, 1e6, "no longer suits");
  expect_info(couplings, 0.05, 0, "pattern");
}

TEST(Updates, ARegionThatKeepsChangingTakesNoMoreMemory) {
  Loop loop(grid("symmetric"), small_leaves);
  double settled = 0;
  for (int step = 0; step < 40; ++step) {
    EXPECT_EQ(loop.change(diagonal, {0.5, 0.5}, 0.1, 1.001) > 0, step > 0);
    if (step == 9) settled = total_heap();
  }
  EXPECT_LT(total_heap(), 1.01 * settled);
  loop.expect_a_fresh_answer();
}

TEST(Updates, NoMapsAreKeptOutsideALoopOrWhenTurnedOff) {
  for (const bool turned_off : {false, true}) {
    Loop loop(grid("symmetric"), small_leaves + (turned_off ? "-pc_fpm_local_setup false" : ""));
    PetscBool local = PETSC_TRUE;
    check(PCFPMGetLocalSetUp(loop.solver().pc(), &local));
    EXPECT_EQ(local, !turned_off);
    const double once = total_heap();
    for (int step = 0; step < 3; ++step) EXPECT_EQ(loop.change(diagonal, {0.5, 0.5}, turned_off ? 0.1 : 2, 1.001), -1);
    EXPECT_LT(total_heap(), 1.05 * once);
    EXPECT_FALSE(contains(loop.solver().view(), "maps kept"));
    loop.expect_a_fresh_answer();
  }
}

TEST(Updates, ABadValueFailsAndTheNextMatrixIsSolved) {
  const Triplets good = grid("symmetric");
  for (const double bad : {std::nan(""), 0.0}) {
    Loop loop(good, exact);
    loop.change(diagonal, {0.5, 0.5});
    EXPECT_EQ(loop.change(rows, {0.5, 0.5}, 0.03, bad), -1);
    loop.solver().solve(loop.b());
    EXPECT_EQ(loop.solver().reason(), KSP_DIVERGED_PC_FAILED);
    loop.values = good;
    loop.set_up(true);
    loop.expect_a_fresh_answer();
  }
}

}  // namespace
}  // namespace fpm::test
