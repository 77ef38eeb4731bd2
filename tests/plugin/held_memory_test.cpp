// What -ksp_view says of memory, against what the process holds.
#include <fstream>
#include <regex>

#include "support/meshes.hpp"
#include "support/solving.hpp"

// The heap's own count would include the ends of large chunks, which are never touched.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
#include <malloc.h>
#include <sys/prctl.h>

namespace fpm::test {
namespace {

double resident_heap() {
  malloc_trim(0);
  std::ifstream status("/proc/self/status");
  double kibibytes = 0;
  for (std::string word; status >> word;)
    if (word == "RssAnon:") status >> kibibytes;
  return reduced(PETSC_COMM_WORLD, 1024 * kibibytes, MPI_SUM);
}

// After a block solve, and in a loop if the matrix changes.
void expect_all_counted(Mat matrix, int changes) {
  const Handle<Mat> b = random_block(matrix, 8), x = random_block(matrix, 8);
  malloc_trim(0);
  auto solver = std::make_unique<Solver>(matrix, "-ksp_type fpm -ksp_rtol 1e-6");
  for (int change = 0; change <= changes; ++change) {
    for (int row = 0; row < 2 && change > 0; ++row) check(MatSetValue(matrix, row, row, 1e-3, ADD_VALUES));
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    check(KSPSetUp(solver->ksp()));
  }
  check(KSPMatSolve(solver->ksp(), b, x));
  const std::string view = solver->view();
  std::smatch found;
  ASSERT_TRUE(std::regex_search(view, found, std::regex("memory in all: (\\S+) MB")));
  double held = resident_heap();
  solver.reset();
  held -= resident_heap();
  EXPECT_NEAR(1e6 * std::stod(found[1]) / held, 1, 0.15) << view;
}

TEST(Memory, TheViewCountsAllThatIsHeld) {
  if (prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) != 0) GTEST_SKIP() << "huge pages would round large arrays up";
  mallopt(M_MMAP_THRESHOLD, 1 << 20);  // or they would be cut from memory that is resident already
  expect_all_counted(assemble(form("symmetric", 400, 300)), 0);
  expect_all_counted(assemble(form("nine_point_scaled", 400, 200)), 2);
  expect_all_counted(assemble(shuffled(elements({150, 120, 2}), 1)), 0);
  prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
}

}  // namespace
}  // namespace fpm::test
#endif
