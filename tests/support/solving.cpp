#include "support/solving.hpp"

#if defined(__APPLE__)
#include <malloc/malloc.h>
#else
#include <malloc.h>
#endif

#include <cstdio>
#include <random>
#include <set>
#include <sstream>

#if defined(__SANITIZE_ADDRESS__)
extern "C" std::size_t __sanitizer_get_current_allocated_bytes();
#endif

namespace fpm::test {
namespace {

// Prefixes are reused, because PETSc remembers each that it has seen.
std::set<int> prefixes_in_use;

// What `write` prints to a file on the first rank.
std::string captured(MPI_Comm comm, const std::function<void(FILE*)>& write) {
  char* buffer = nullptr;
  std::size_t size = 0;
  FILE* file = open_memstream(&buffer, &size);
  write(file);
  std::fclose(file);
  const std::vector<char> all = joined(comm, std::vector<char>(buffer, buffer + size));
  std::free(buffer);
  return {all.begin(), all.end()};
}

}  // namespace

Solver::Solver(Mat matrix, const std::string& options, PCFPMPath worst, const std::string& inner_prefix)
    : worst_(worst) {
  while (!prefixes_in_use.insert(number_).second) ++number_;
  const std::string prefix = text("test", number_, "_", inner_prefix);
  std::istringstream words(options);
  std::string prefixed;
  for (std::string word; words >> word; prefixed += word + " ")
    if (word.size() > 1 && word[0] == '-' && std::isalpha(word[1])) option_names_.push_back(word.insert(1, prefix));
  check(PetscOptionsInsertString(nullptr, prefixed.c_str()));
  check(KSPCreate(comm_of(matrix), ksp_.put()));
  check(KSPSetOptionsPrefix(ksp_, prefix.c_str()));
  check(KSPSetOperators(ksp_, matrix, matrix));
  const PetscErrorCode code = KSPSetFromOptions(ksp_);
  if (code) clear_options();
  check(code);
}

Solver::~Solver() {
  try {
    if (std::uncaught_exceptions() == 0) expect_allowed_path();
  } catch (const Error& error) {
    ADD_FAILURE() << error.what();
  }
  clear_options();
}

PCFPMStatistics Solver::statistics() const {
  PCFPMStatistics result;
  check(PCFPMGetStatistics(pc(), sizeof result, &result));
  return result;
}

Mat Solver::factor() const {
  Mat result = nullptr;
  check(PCFactorSetUpMatSolverType(pc()));
  check(PCFactorGetMatrix(pc(), &result));
  return result;
}

void Solver::expect_allowed_path() const {
  MatSolverType package = nullptr;
  check(PCFactorGetMatSolverType(pc(), &package));
  const bool by_fpm = has_type(pc(), PCFPM) || (package && package == std::string(MATSOLVERFPM));
  if (!by_fpm || reason() == KSP_DIVERGED_PC_FAILED) return;
  const PCFPMStatistics now = statistics();
  EXPECT_LE(now.path, worst_) << "The method has not answered by itself, because " << now.reason;
}

void expect_path(const Solver& solver, PCFPMPath path, const std::string& words) {
  const PCFPMStatistics now = solver.statistics();
  EXPECT_EQ(now.path, path) << now.reason;
  EXPECT_PRED2(contains, now.reason, words);
}

void Solver::clear_options() {
  prefixes_in_use.erase(number_);
  for (const std::string& name : option_names_) static_cast<void>(PetscOptionsClearValue(nullptr, name.c_str()));
}

PC Solver::pc() const {
  PC pc = nullptr;
  check(KSPGetPC(ksp_, &pc));
  return pc;
}

Handle<Vec> Solver::solve(Vec b, bool transposed) const {
  Handle<Vec> x;
  check(VecDuplicate(b, x.put()));
  check((transposed ? KSPSolveTranspose : KSPSolve)(ksp_, b, x));
  expect_allowed_path();
  return x;
}

KSPConvergedReason Solver::reason() const {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(KSPGetConvergedReason(ksp_, &reason));
  return reason;
}

PetscInt Solver::iterations() const {
  PetscInt count = 0;
  check(KSPGetIterationNumber(ksp_, &count));
  return count;
}

std::string Solver::view() const {
  return captured(comm_of(ksp()), [&](FILE* file) {
    Handle<PetscViewer> viewer;
    check(PetscViewerASCIIOpenWithFILE(comm_of(ksp()), file, viewer.put()));
    check(KSPView(ksp_, viewer));
  });
}

Handle<Vec> vector_for(Mat matrix) {
  Handle<Vec> vector;
  check(MatCreateVecs(matrix, vector.put(), nullptr));
  return vector;
}

Handle<Vec> random_source(Mat matrix, unsigned seed) {
  Handle<Vec> b = vector_for(matrix);
  std::mt19937 random(100 * seed + rank_in(comm_of(matrix)));
  std::normal_distribution<double> normal;
  PetscInt size = 0;
  PetscScalar* values = nullptr;
  check(VecGetLocalSize(b, &size));
  check(VecGetArray(b, &values));
  std::generate_n(values, size, [&] { return scalar_of({normal(random), normal(random)}); });
  check(VecRestoreArray(b, &values));
  return b;
}

Handle<Mat> random_block(Mat matrix, PetscInt columns) {
  PetscInt own = 0;
  Handle<Mat> block;
  check(MatGetLocalSize(matrix, &own, nullptr));
  check(MatCreateDense(comm_of(matrix), own, PETSC_DECIDE, PETSC_DETERMINE, columns, nullptr, block.put()));
  check(MatSetRandom(block, nullptr));
  return block;
}

Handle<Vec> point_source(Mat matrix, double fraction_of_rows) {
  Handle<Vec> b = vector_for(matrix);
  PetscInt size = 0;
  check(VecGetSize(b, &size));
  check(VecSetValue(b, static_cast<PetscInt>(fraction_of_rows * size), 1, INSERT_VALUES));
  check(VecAssemblyBegin(b));
  check(VecAssemblyEnd(b));
  return b;
}

double difference(Vec x, Vec y) {
  Handle<Vec> gap;
  double distance = 0, size = 0;
  check(VecDuplicate(x, gap.put()));
  check(VecWAXPY(gap, -1, y, x));
  check(VecNorm(gap, NORM_2, &distance));
  check(VecNorm(y, NORM_2, &size));
  return distance / size;
}

double residual(Mat matrix, Vec b, Vec x, bool transposed) {
  const Handle<Vec> product = vector_for(matrix);
  check((transposed ? MatMultTranspose : MatMult)(matrix, x, product));
  return difference(product, b);
}

PetscInt expect_solves(const Solver& solver, Vec b, double bound, bool transposed) {
  Mat matrix = nullptr;
  check(KSPGetOperators(solver.ksp(), &matrix, nullptr));
  const Handle<Vec> x = solver.solve(b, transposed);
  EXPECT_GT(solver.reason(), 0) << KSPConvergedReasons[solver.reason()];
  EXPECT_LT(residual(matrix, b, x, transposed), bound);

  Handle<Mat> plain;
  check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, plain.put()));
  EXPECT_LT(difference(x, Solver(plain, refined_mumps).solve(b, transposed)), 100 * bound);
  return solver.iterations();
}

PetscInt expect_solves(Mat matrix, const std::string& options, double bound) {
  SCOPED_TRACE(options);
  return expect_solves(Solver(matrix, options), random_source(matrix), bound);
}

void expect_error(const std::function<void()>& work, const std::string& words) {
  std::string message = "no error";
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  try {
    work();
  } catch (const Error& error) {
    message = error.what();
  }
  check(PetscPopErrorHandler());
  EXPECT_PRED2(contains, message, words);
}

std::string info_during(const std::function<void()>& work) {
  // PETSc keeps the first stream that it has used for -info, so this one is never closed.
  static char* buffer = nullptr;
  static std::size_t size = 0;
  static FILE* const file = open_memstream(&buffer, &size);
  const std::size_t earlier = size;
  FILE* const standard_output = std::exchange(PETSC_STDOUT, file);
  check(PetscInfoSetFile(nullptr, "w"));
  PETSC_STDOUT = standard_output;
  check(PetscInfoAllow(PETSC_TRUE));
  work();
  check(PetscInfoAllow(PETSC_FALSE));
  std::fflush(file);
  const std::vector<char> all = joined(PETSC_COMM_WORLD, std::vector<char>(buffer + earlier, buffer + size));
  return {all.begin(), all.end()};
}

double heap_bytes() {
#if defined(__SANITIZE_ADDRESS__)
  return static_cast<double>(__sanitizer_get_current_allocated_bytes());
#elif defined(__APPLE__)
  return static_cast<double>(mstats().bytes_used);
#else
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
#endif
}

int event_count(const char* name) {
  PetscLogEvent event = -1;
  PetscEventPerfInfo info{};
  check(PetscLogEventGetId(name, &event));
  check(PetscLogEventGetPerfInfo(0, event, &info));
  return info.count;
}

}  // namespace fpm::test
