// MPICH has 2048 communicators, so their number must not grow with the grid.
#include <limits>

#include "support/solving.hpp"

namespace fpm::test {
namespace {

// Counts the live copies, and copies of copies, of the communicators that solvers work on. They inherit an attribute.
class Communicators : public testing::Test {
 protected:
  static inline int live = 0, limit = 0;

  void SetUp() override {
    live = 0;
    limit = std::numeric_limits<int>::max();
    check_mpi(MPI_Comm_create_keyval(copied, freed, &key_, nullptr));
    check(PetscCommDuplicate(PETSC_COMM_WORLD, &marked_[0], nullptr));
    check(PetscCommDuplicate(PETSC_COMM_SELF, &marked_[1], nullptr));
    for (MPI_Comm comm : marked_) check_mpi(MPI_Comm_set_attr(comm, key_, nullptr));
  }

  void TearDown() override {
    for (MPI_Comm comm : marked_) check_mpi(MPI_Comm_delete_attr(comm, key_));
    check(PetscCommDestroy(&marked_[0]));
    check(PetscCommDestroy(&marked_[1]));
    check_mpi(MPI_Comm_free_keyval(&key_));
  }

  // How many are alive after a solve on a square grid.
  static int live_with(int side, const std::string& options, const std::string& in_view) {
    const Handle<Mat> matrix = assemble(form("symmetric", side, side));
    const Solver solver(matrix, options);
    const Handle<Vec> b = random_source(matrix);
    EXPECT_LT(residual(matrix, b, solver.solve(b)), 1e-9);
    EXPECT_PRED2(contains, solver.view(), in_view);
    return live;
  }

  static void expect_same_for_4_and_64_leaves(int leaf_size, const std::string& kind) {
#if !defined(PETSC_HAVE_MUMPS)
    GTEST_SKIP() << "This PETSc has no MUMPS";
#endif
    const std::string options = text(own_ksp, kind, " -pc_fpm_leaf_size ", leaf_size);
    const int before = live, few = live_with(2 * leaf_size, options, "lu, mumps");
    EXPECT_GE(few, before + 3) << "The count misses those of MUMPS";
    EXPECT_EQ(live_with(8 * leaf_size, options, "leaves: 8 x 8"), few);
  }

 private:
  static int copied(MPI_Comm, int, void*, void* value, void* copy, int* inherit) {
    *inherit = live < limit;
    if (!*inherit) return MPI_ERR_OTHER;
    *static_cast<void**>(copy) = value;
    ++live;
    return MPI_SUCCESS;
  }
  static int freed(MPI_Comm, int, void*, void*) {
    --live;
    return MPI_SUCCESS;
  }

  int key_ = MPI_KEYVAL_INVALID;
  MPI_Comm marked_[3] = {MPI_COMM_NULL, MPI_COMM_NULL, MPI_COMM_SELF};
};

TEST_F(Communicators, PmlLeaves) {
  expect_same_for_4_and_64_leaves(16, "-pc_fpm_transmission pml -pc_fpm_overlap 2 -pc_fpm_pml_width 7");
}

const std::string sweep = "-ksp_type gmres -ksp_pc_side right -ksp_rtol 1e-10 -pc_type sweep -pc_sweep_slab_thickness ";

TEST_F(Communicators, Slabs) {
  const int few = live_with(128, sweep + "32", "slabs: 4 ");
  EXPECT_EQ(live_with(128, sweep + "2", "slabs: 64 "), few);
}

// Slabs are solved one after another, so they cannot share a MUMPS if a user chooses it for them.
TEST_F(Communicators, RunningOutIsAnErrorOnEveryRank) {
#if !defined(PETSC_HAVE_MUMPS)
  GTEST_SKIP() << "This PETSc has no MUMPS";
#endif
  if (rank_in(PETSC_COMM_WORLD) == 0) limit = live + 40;
  expect_error([] { live_with(128, sweep + "2 -sweep_slab_pc_factor_mat_solver_type mumps", ""); },
               "sweep_slab_pc_factor_mat_solver_type petsc");
}

}  // namespace
}  // namespace fpm::test
