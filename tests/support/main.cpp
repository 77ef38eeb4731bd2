// The main function of every test program: GoogleTest inside PETSc, on any number of ranks.
#include <fpm.h>
#include <gtest/gtest.h>
#include <sched.h>

namespace {

// Ranks other than the first print their failures only.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (part.failed()) std::fprintf(stderr, "%s:%d: %s\n", part.file_name(), part.line_number(), part.message());
  }
};

// Tests run more ranks than there are cores. Open MPI has a setting for that, but a rank of MPICH would spin through
// its whole time slice at every message. So it is given a task to poll, which yields until the tests have ended.
bool testing_now = true;

void yield_while_waiting() {
#if defined(MPICH_NUMVERSION) && MPICH_NUMVERSION >= 40300000
  int ranks = 1;
  MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
  const auto poll = [](MPIX_Async_thing) -> int {
    sched_yield();
    return testing_now ? MPIX_ASYNC_NOPROGRESS : MPIX_ASYNC_DONE;
  };
  if (ranks > 1) MPIX_Async_start(poll, nullptr, MPIX_STREAM_NULL);
#endif
}

}  // namespace

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(FPMInitializePackage());
  PetscCall(PetscLogDefaultBegin());
  if (PetscGlobalRank != 0) {
    auto& listeners = testing::UnitTest::GetInstance()->listeners();
    delete listeners.Release(listeners.default_result_printer());
    listeners.Append(new FailurePrinter);
  }
  yield_while_waiting();
  const int failed = RUN_ALL_TESTS();
  testing_now = false;
  PetscCall(PetscFinalize());
  return failed;
}
