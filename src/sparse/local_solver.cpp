#include "sparse/local_solver.hpp"

#include <limits>
#include <map>

#include "sparse/mumps.hpp"

namespace fpm {
namespace {

constexpr int parts = complex_petsc ? 1 : 2;  // PETSc's scalars in a complex number

PetscScalar* scalars(Complex* values) { return reinterpret_cast<PetscScalar*>(values); }

Handle<KSP> configured(const LocalSolver::Choice& choice) {
  Handle<KSP> ksp;
  PC pc = nullptr;
  check(KSPCreate(PETSC_COMM_SELF, ksp.put()));
  check(KSPSetOptionsPrefix(ksp, choice.prefix.c_str()));
  check(KSPSetType(ksp, KSPPREONLY));
  check(KSPGetPC(ksp, &pc));
  check(PCSetType(pc, PCLU));
#if defined(PETSC_HAVE_MUMPS)
  if (choice.pivoting) check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
#endif
  check(KSPSetFromOptions(ksp));
  return ksp;
}

// The factor matrix of a direct solver, created if need be.
Mat factor_of(KSP ksp, const std::string& prefix) {
  PC pc = nullptr;
  Mat factor = nullptr;
  check(KSPGetPC(ksp, &pc));
  if (!has_type(pc, PCLU) && !has_type(pc, PCCHOLESKY)) return nullptr;
  const OriginalSolvers original;
  check(PCFactorSetUpMatSolverType(pc));
  check(PCFactorGetMatrix(pc, &factor));
  check(MatSetOptionsPrefix(factor, prefix.c_str()));  // the PC passes it on only to factors that its set-up creates
  return factor;
}

// Options that hold while this lives, unless the user has given them.
class DefaultOptions {
 public:
  DefaultOptions() = default;
  DefaultOptions(const DefaultOptions&) = delete;
  DefaultOptions& operator=(const DefaultOptions&) = delete;
  ~DefaultOptions() {
    for (const std::string& name : names_) static_cast<void>(PetscOptionsClearValue(nullptr, name.c_str()));
  }

  void add(const std::string& name, const char* value) {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &given));
    if (!given) check(PetscOptionsSetValue(nullptr, names_.emplace_back(name).c_str(), value));
  }

 private:
  std::vector<std::string> names_;
};

void require_success(KSP ksp, const std::string& prefix) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PCFailedReason cause = PC_NOERROR;
  PC pc = nullptr;
  check(KSPGetConvergedReason(ksp, &reason));
  check(KSPGetPC(ksp, &pc));
  check(PCGetFailedReason(pc, &cause));
  if (cause == PC_FACTOR_OUTMEMORY)
    throw Error(PETSC_ERR_MEM, "A local solver ran out of memory. Raise -", prefix, "mat_mumps_icntl_14, or add nodes");
  if (cause != PC_NOERROR)
    throw Error(singular, "The matrix is singular, or the local solver -", prefix, " cannot factor a part of it (",
                PCFailedReasons[cause], ")");
  if (reason < 0)
    throw Error(not_converged, "A local solver failed (", KSPConvergedReasons[reason], "). Remove or tighten the -",
                prefix, " options");
}

bool factors_by(KSP ksp, PCType type, const std::string& package) {
  PC pc = nullptr;
  MatSolverType chosen = nullptr;
  check(KSPGetPC(ksp, &pc));
  check(PCFactorGetMatSolverType(pc, &chosen));
  return has_type(pc, type) && package == (chosen ? chosen : MATSOLVERPETSC);
}

// MUMPS cannot delay a pivot into a Schur complement. It replaces one that vanishes, and reports success.
void require_no_replaced_pivots([[maybe_unused]] Mat factor, const std::string& prefix) {
  PetscInt replaced = 0;
#if defined(PETSC_HAVE_MUMPS)
  check(MatMumpsGetInfog(factor, 25, &replaced));
#endif
  if (replaced > 0)
    throw Error(singular, "The matrix is singular, or the local solver -", prefix, " cannot factor a part of it");
}

// MUMPS gets its defaults as options, because PETSc overwrites an ordering that was set by a call.
void set_up(KSP ksp, const std::string& prefix, bool keep_factors) {
  const OriginalSolvers original;
  DefaultOptions defaults;
  if (factors_by(ksp, PCLU, MATSOLVERMUMPS) || factors_by(ksp, PCCHOLESKY, MATSOLVERMUMPS)) {
    require_communicators(text("Use -", prefix, "pc_factor_mat_solver_type petsc, or more ranks"));
    const std::string control = "-" + prefix + "mat_mumps_icntl_";
    defaults.add(control + "7", "0");     // AMD ordering
    defaults.add(control + "14", "200");  // percent of extra room, since indefinite matrices delay many pivots
    if (!keep_factors) defaults.add(control + "31", "1");
  }
  check(KSPSetUp(ksp));
  require_success(ksp, prefix);
}

// [A -C; R 0], where R and C pick rows and columns. Eliminating A leaves R inv(A) C.
RowBuilder bordered(const RowBuilder& matrix, const std::vector<int>& rows, const std::vector<int>& columns) {
  std::multimap<int, int> borders;  // by the row of A that meets them
  for (int j = 0; j < length(columns); ++j) borders.emplace(columns[j], matrix.rows() + j);
  RowBuilder result;
  auto border = borders.begin();
  for (int row = 0; row < matrix.rows(); ++row) {
    matrix.for_each(row, [&](int column, Complex value) { result.add(column, value); });
    for (; border != borders.end() && border->first == row; ++border) result.add(border->second, -1);
    result.end_row();
  }
  for (const int row : rows) {
    result.add(row, 1);
    result.end_row();
  }
  return result;
}

// What is left of the last rows and columns of a matrix when the KSP's MUMPS has eliminated the others.
void schur_complement(KSP ksp, const std::string& prefix, const RowBuilder& rows, View<Complex> result) {
  const Handle<Mat> matrix = rows.assemble(rows.rows());
  Handle<IS> last;
  check(ISCreateStride(PETSC_COMM_SELF, parts * result.rows, parts * (rows.rows() - result.rows), 1, last.put()));
  check(KSPSetOperators(ksp, matrix, matrix));
  Mat factor = factor_of(ksp, prefix);
  require_memory(1.0 * parts * sizeof(Complex) * result.size(), "the map of a leaf");
  check(MatFactorSetSchurIS(factor, last));
  set_up(ksp, prefix, false);
  require_no_replaced_pivots(factor, prefix);

  // The first column of [a b; b -a] is a + ib as it lies in memory.
  Mat complement = nullptr;
  const PetscScalar* values = nullptr;
  check(MatFactorGetSchurComplement(factor, &complement, nullptr));
  check(MatDenseGetArrayRead(complement, &values));
  for (int j = 0; j < result.cols; ++j)
    std::copy_n(values + std::size_t{1} * parts * parts * j * result.rows, parts * result.rows,
                scalars(result.column(j)));
  check(MatDenseRestoreArrayRead(complement, &values));
  check(MatFactorRestoreSchurComplement(factor, &complement, MAT_FACTOR_SCHUR_UNFACTORED));
}

}  // namespace

std::string LocalSolver::describe(const Choice& choice) {
  const Handle<KSP> ksp = configured(choice);
  PC pc = nullptr;
  KSPType ksp_type = nullptr;
  PCType pc_type = nullptr;
  MatSolverType package = nullptr;
  check(KSPGetType(ksp, &ksp_type));
  check(KSPGetPC(ksp, &pc));
  check(PCGetType(pc, &pc_type));
  check(PCFactorGetMatSolverType(pc, &package));
  return text("(", choice.prefix, "): ", ksp_type, ", ", pc_type, package ? text(", ", package) : "");
}

LocalSolver::LocalSolver(Mat matrix, const Choice& choice) : prefix_(choice.prefix), ksp_(configured(choice)) {
  // PETSc's LU pivots only inside the blocks of a block matrix, and an imaginary pivot has zeros on its diagonal.
  Handle<Mat> blocks;
  if (!complex_petsc && factors_by(ksp_, PCLU, MATSOLVERPETSC)) {
    check(MatConvert(matrix, MATSEQBAIJ, MAT_INITIAL_MATRIX, blocks.put()));
    matrix = blocks;
  }
  check(KSPSetOperators(ksp_, matrix, matrix));
  Mat factor = factor_of(ksp_, prefix_);
  set_up(ksp_, prefix_, true);

  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, nullptr, b_.put()));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, size, nullptr, x_.put()));
  for (Mat stored : {matrix, factor}) {
    MatInfo info{};
    if (stored) check(MatGetInfo(stored, MAT_LOCAL, &info));
    bytes_ += static_cast<std::size_t>(info.nz_used) * sizeof(PetscScalar);
  }
}

void LocalSolver::solve(View<Complex> b, View<Complex> x, bool transposed) const {
  const OriginalSolvers original;  // PETSc sets some inner solvers up at their first use
  // PETSc and MUMPS count the entries of a block in an int.
  const int most = std::max(1, std::numeric_limits<int>::max() / std::max(1, parts * b.rows));
  for (int first = 0, count = 0; first < b.cols; first += count) {
    count = std::min(most, b.cols - first);
    solve_in_scalars(b.columns(first, count), x.columns(first, count), transposed);
  }
  if constexpr (!complex_petsc)
    for (std::size_t i = 0; i < x.size(); ++i) x.data[i] = std::conj(x.data[i]);
}

void LocalSolver::solve_in_scalars(View<Complex> b, View<Complex> x, bool transposed) const {
  if (b.cols > 1 && !transposed) {
    Handle<Mat> sources, solutions;
    check(MatCreateSeqDense(PETSC_COMM_SELF, parts * b.rows, b.cols, scalars(b.data), sources.put()));
    check(MatCreateSeqDense(PETSC_COMM_SELF, parts * x.rows, x.cols, scalars(x.data), solutions.put()));
    check(KSPMatSolve(ksp_, sources, solutions));
    return require_success(ksp_, prefix_);
  }
  for (int j = 0; j < b.cols; ++j) {
    check(VecPlaceArray(b_, scalars(b.column(j))));
    check(VecPlaceArray(x_, scalars(x.column(j))));
    const PetscErrorCode code = (transposed ? KSPSolveTranspose : KSPSolve)(ksp_, b_, x_);
    check(VecResetArray(b_));
    check(VecResetArray(x_));
    check(code);
    require_success(ksp_, prefix_);
  }
}

Matrix<Complex> LocalSolver::inverse_entries(const RowBuilder& matrix, const std::vector<int>& rows,
                                             const std::vector<int>& columns, const Choice& choice) {
  Matrix<Complex> entries(length(rows), length(columns));
  if (rows.empty()) return entries;
  if (const Handle<KSP> ksp = configured(choice); factors_by(ksp, PCLU, MATSOLVERMUMPS)) {
    schur_complement(ksp, choice.prefix, bordered(matrix, rows, columns), entries);
    return entries;
  }
  const LocalSolver solver(matrix.assemble(matrix.rows()), choice);
  for (int first = 0; first < entries.cols; first += block) {
    const int count = std::min(block, entries.cols - first);
    const Matrix<Complex> units = zeros<Complex>(matrix.rows(), count), fields(matrix.rows(), count);
    for (int j = 0; j < count; ++j) units(columns[first + j], j) = 1;
    solver.solve(units, fields, false);
    for (int j = 0; j < count; ++j)
      for (int i = 0; i < entries.rows; ++i) entries(i, first + j) = fields(rows[i], j);
  }
  return entries;
}

}  // namespace fpm
