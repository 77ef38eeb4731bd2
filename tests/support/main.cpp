// The main function of every test program: GoogleTest inside PETSc, on any number of ranks.
#include <fpm.h>
#include <gtest/gtest.h>

namespace {

// Ranks other than the first print their failures only.
class FailurePrinter : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (part.failed()) std::fprintf(stderr, "%s:%d: %s\n", part.file_name(), part.line_number(), part.message());
  }
};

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
  const int failed = RUN_ALL_TESTS();
  PetscCall(PetscFinalize());
  return failed;
}
