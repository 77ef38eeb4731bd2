#include "sparse/local_solver.hpp"

#include <array>
#include <limits>
#include <map>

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
  check(PCFactorSetUpMatSolverType(pc));
  check(PCFactorGetMatrix(pc, &factor));
  check(MatSetOptionsPrefix(factor, prefix.c_str()));  // the PC passes it on only to factors that its set-up creates
  return factor;
}

// MUMPS aborts the program if MPI has no communicator left for it.
void require_communicators(const std::string& prefix) {
  std::array<MPI_Comm, 8> spares{};
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  check_mpi(MPI_Comm_get_errhandler(MPI_COMM_SELF, &handler));
  check_mpi(MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN));
  std::size_t count = 0;
  while (count < spares.size() && MPI_Comm_dup(MPI_COMM_SELF, &spares[count]) == MPI_SUCCESS) ++count;
  for (std::size_t i = 0; i < count; ++i) check_mpi(MPI_Comm_free(&spares[i]));
  check_mpi(MPI_Comm_set_errhandler(MPI_COMM_SELF, handler));
  check_mpi(MPI_Errhandler_free(&handler));
  if (count < spares.size())
    throw Error(PETSC_ERR_MPI, "MPI has no communicators left for another MUMPS solver. Use -", prefix,
                "pc_factor_mat_solver_type petsc, or more ranks");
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
  DefaultOptions defaults;
  if (factors_by(ksp, PCLU, MATSOLVERMUMPS) || factors_by(ksp, PCCHOLESKY, MATSOLVERMUMPS)) {
    require_communicators(prefix);
    const std::string control = "-" + prefix + "mat_mumps_icntl_";
    defaults.add(control + "7", "0");     // AMD ordering
    defaults.add(control + "14", "200");  // percent of extra room, since indefinite matrices delay many pivots
    if (!keep_factors) defaults.add(control + "31", "1");
  }
  check(KSPSetUp(ksp));
  require_success(ksp, prefix);
}

void require_countable(std::size_t entries) {
  if (entries > std::numeric_limits<int>::max() / (parts * parts))
    throw Error(PETSC_ERR_SUP,
                "The local matrices of one rank have more entries than an int can count. Use more ranks");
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

void RowBuilder::add(int column, Complex value) {
  if (value == 0.0) return;
  const auto at = std::lower_bound(columns_.begin() + starts_.back(), columns_.end(), column) - columns_.begin();
  if (at < length(columns_) && columns_[at] == column) {
    values_[at] += value;
  } else {
    columns_.insert(columns_.begin() + at, column);
    values_.insert(values_.begin() + at, value);
  }
}

void RowBuilder::end_row() {
  require_countable(columns_.size());
  starts_.push_back(length(columns_));
}

void RowBuilder::append(const RowBuilder& block, int first_column) {
  const auto entries = static_cast<PetscInt>(columns_.size());
  for (int row = 1; row <= block.rows(); ++row) starts_.push_back(entries + block.starts_[row]);
  for (const PetscInt column : block.columns_) columns_.push_back(first_column + column);
  values_.insert(values_.end(), block.values_.begin(), block.values_.end());
  require_countable(columns_.size());
}

void RowBuilder::add_product(bool transposed, View<Complex> x, View<Complex> y) const {
  for (int j = 0; j < x.cols; ++j)
    for (int row = 0; row < rows(); ++row)
      for_each(row, [&](int column, Complex value) {
        y(transposed ? column : row, j) += times(value, x(transposed ? row : column, j));
      });
}

Handle<Mat> RowBuilder::assemble(int columns) const {
  Handle<Mat> matrix;
  check(MatCreate(PETSC_COMM_SELF, matrix.put()));
  check(MatSetSizes(matrix, parts * rows(), parts * columns, parts * rows(), parts * columns));
  check(MatSetBlockSize(matrix, parts));
  check(MatSetType(matrix, MATSEQAIJ));
  if constexpr (complex_petsc) {
    check(MatSeqAIJSetPreallocationCSR(matrix, starts_.data(), columns_.data(),
                                       reinterpret_cast<const PetscScalar*>(values_.data())));
  } else {
    std::vector<PetscInt> starts{0}, places;
    std::vector<PetscScalar> reals;
    for (int row = 0; row < rows(); ++row)
      for (const Complex turn : {Complex(1), Complex(0, -1)}) {
        for_each(row, [&](int column, Complex value) {
          places.insert(places.end(), {2 * column, 2 * column + 1});
          reals.insert(reals.end(), {times(turn, value).real(), times(turn, value).imag()});
        });
        starts.push_back(length(places));
      }
    check(MatSeqAIJSetPreallocationCSR(matrix, starts.data(), places.data(), reals.data()));
  }
  return matrix;
}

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
