// An allocation that fails on one rank is an error on all. This program replaces operator new to make them fail.
#include <atomic>
#include <cstdlib>
#include <new>

#include "support/solving.hpp"

namespace {

constexpr std::size_t large = 4096;
std::atomic<long> until_failure = -1;  // large allocations; negative for never

}  // namespace

void* operator new(std::size_t size) {
  void* memory =
      size >= large && until_failure >= 0 && until_failure-- == 0 ? nullptr : std::malloc(size + (size == 0));
  if (!memory) throw std::bad_alloc();
  return memory;
}
void* operator new(std::size_t size, const std::nothrow_t&) noexcept { return std::malloc(size + (size == 0)); }
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace fpm::test {
namespace {

// Fails each large allocation of a set-up and a solve in turn, or one in so many, until there are no more.
void fail_each_allocation(const std::string& name, const std::string& options, long stride = 1) {
  const Handle<Mat> matrix = assemble(form(name, 48, 24 * size_of(PETSC_COMM_WORLD)));

  const bool victim = rank_in(PETSC_COMM_WORLD) == size_of(PETSC_COMM_WORLD) / 2;
  for (long nth = 0;; nth += stride) {
    const Solver solver(matrix, options + " -pc_fpm_leaf_size 24");
    const Handle<Vec> b = random_source(matrix), x = vector_for(matrix);
    check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
    until_failure = victim ? nth : -1;
    const PetscErrorCode code = PCApply(solver.pc(), b, x);
    const bool failed = !on_all_ranks(PETSC_COMM_WORLD, !victim || until_failure >= 0);
    until_failure = -1;
    check(PetscPopErrorHandler());
    ASSERT_EQ(code, failed ? PETSC_ERR_MEM : PETSC_SUCCESS) << options << ", allocation " << nth;
    if (!failed) {
      EXPECT_GT(nth, 10);
      return;
    }

    ASSERT_LT(residual(matrix, b, solver.solve(b)), 1e-10) << options << ", allocation " << nth;
  }
}

TEST(Allocation, NativeLeaves) { fail_each_allocation("scaled_wildly", direct); }
TEST(Allocation, Graph) { fail_each_allocation("yee_field_after_field", direct + "-pc_fpm_partition graph"); }
TEST(Allocation, KspLeaves) { fail_each_allocation("convected", direct + "-pc_fpm_leaf_solver ksp"); }
TEST(Allocation, Threads) { fail_each_allocation("convected", direct + "-pc_fpm_leaf_size 4 -pc_fpm_threads 3", 41); }
TEST(Allocation, Fronts) { fail_each_allocation("convected", direct + "-pc_fpm_merge fronts -pc_fpm_threads 2", 19); }
TEST(Allocation, Sweep) { fail_each_allocation("symmetric", "-ksp_type gmres -ksp_rtol 1e-13 -pc_type sweep"); }

}  // namespace
}  // namespace fpm::test
