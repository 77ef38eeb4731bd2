#include "apps/wave/source_block.hpp"

namespace fpm::wave {
namespace {

void read_column(Mat block, PetscInt column, const std::function<void(Vec)>& read) {
  Vec vector = nullptr;
  check(MatDenseGetColumnVecRead(block, column, &vector));
  read(vector);
  check(MatDenseRestoreColumnVecRead(block, column, &vector));
}

void change_column(Mat block, PetscInt column, const std::function<void(Vec)>& change) {
  Vec vector = nullptr;
  check(MatDenseGetColumnVec(block, column, &vector));
  change(vector);
  check(MatDenseRestoreColumnVec(block, column, &vector));
}

}  // namespace

SourceBlock::SourceBlock(const Helmholtz& problem, const std::vector<Shot>& shots)
    : problem_(problem),
      count_(static_cast<PetscInt>(shots.size())),
      sources_(problem.create_block(count_)),
      fields_(problem.create_block(count_)) {
  for (PetscInt n = 0; n < count_; ++n) change_column(sources_, n, [&](Vec f) { problem.set_source(f, shots[n]); });
  check(MatZeroEntries(fields_));  // touches its pages, so that a timed solve does not
}

void SourceBlock::solve(KSP ksp) {
  if (count_ > 1) return check(KSPMatSolve(ksp, sources_, fields_));
  read_column(sources_, 0, [&](Vec f) { change_column(fields_, 0, [&](Vec u) { check(KSPSolve(ksp, f, u)); }); });
}

double SourceBlock::true_residual(PetscInt source) const {
  const OwnedVec work = problem_.create_vector();
  double residual = 0;
  read_column(sources_, source,
              [&](Vec f) { with_field(source, [&](Vec u) { residual = problem_.true_residual(f, u, work); }); });
  return residual;
}

void SourceBlock::with_field(PetscInt source, const std::function<void(Vec)>& use) const {
  read_column(fields_, source, use);
}

}  // namespace fpm::wave
