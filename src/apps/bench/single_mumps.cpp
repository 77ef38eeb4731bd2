#include "apps/bench/single_mumps.hpp"

#include <cmumps_c.h>
#include <petsc/private/pcimpl.h>

#include <algorithm>
#include <complex>
#include <new>
#include <vector>

#include "apps/wave/petsc.hpp"

namespace fpm::cli {
namespace {

using Single = std::complex<float>;

enum Job { initialize = -1, finish = -2, solve = 3, analyze_and_factor = 4 };

struct Factors {
  CMUMPS_STRUC_C mumps{};
  std::vector<MUMPS_INT> rows, columns;
  std::vector<Single> values, right_hand_side;
};

Factors& factors_of(PC pc) { return *static_cast<Factors*>(pc->data); }

PetscErrorCode run(PC pc, Job job) {
  CMUMPS_STRUC_C& mumps = factors_of(pc).mumps;
  mumps.job = job;
  cmumps_c(&mumps);
  PetscCheck(mumps.infog[0] >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "MUMPS failed with INFOG(1) = %d", mumps.infog[0]);
  return 0;
}

PetscErrorCode read_upper_triangle(Mat matrix, Factors& factors) try {
  PetscInt size = 0;
  MatInfo info;
  PetscCall(MatGetSize(matrix, &size, nullptr));
  PetscCall(MatGetInfo(matrix, MAT_LOCAL, &info));
  const auto entries = static_cast<std::size_t>(info.nz_used + static_cast<double>(size)) / 2;
  factors.rows.reserve(entries);
  factors.columns.reserve(entries);
  factors.values.reserve(entries);
  factors.right_hand_side.resize(size);
  for (PetscInt row = 0, count = 0; row < size; ++row) {
    const PetscInt* columns = nullptr;
    const PetscScalar* values = nullptr;
    PetscCall(MatGetRow(matrix, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; ++k) {
      if (columns[k] < row) continue;
      factors.rows.push_back(static_cast<MUMPS_INT>(row + 1));
      factors.columns.push_back(static_cast<MUMPS_INT>(columns[k] + 1));
      factors.values.emplace_back(values[k]);
    }
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
  return 0;
} catch (const std::bad_alloc&) {
  return PETSC_ERR_MEM;
}

PetscErrorCode set_up(PC pc) {
  PetscCheck(!pc->setupcalled && wave::size_of(PETSC_COMM_WORLD) == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "cmumps factors one matrix on one rank");
  Factors& factors = factors_of(pc);
  PetscCall(read_upper_triangle(pc->pmat, factors));
  PetscInt ordering = 0;
  PetscReal low_rank_tolerance = 0;
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-cmumps_ordering", &ordering, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-cmumps_blr", &low_rank_tolerance, nullptr));

  // ICNTL(i) and CNTL(i) are entry i - 1 here.
  CMUMPS_STRUC_C& mumps = factors.mumps;
  std::fill_n(mumps.icntl, 4, 0);
  mumps.icntl[6] = static_cast<MUMPS_INT>(ordering);
  mumps.icntl[34] = low_rank_tolerance > 0 ? 2 : 0;
  mumps.cntl[6] = static_cast<float>(low_rank_tolerance);
  mumps.n = static_cast<MUMPS_INT>(factors.right_hand_side.size());
  mumps.nnz = static_cast<MUMPS_INT8>(factors.values.size());
  mumps.irn = factors.rows.data();
  mumps.jcn = factors.columns.data();
  mumps.a = reinterpret_cast<CMUMPS_COMPLEX*>(factors.values.data());
  mumps.rhs = reinterpret_cast<CMUMPS_COMPLEX*>(factors.right_hand_side.data());
  return run(pc, analyze_and_factor);
}

PetscErrorCode apply(PC pc, Vec b, Vec x) {
  std::vector<Single>& work = factors_of(pc).right_hand_side;
  const PetscScalar* from = nullptr;
  PetscCall(VecGetArrayRead(b, &from));
  std::transform(from, from + work.size(), work.begin(), [](PetscScalar value) { return Single(value); });
  PetscCall(VecRestoreArrayRead(b, &from));
  PetscCall(run(pc, solve));
  PetscScalar* to = nullptr;
  PetscCall(VecGetArrayWrite(x, &to));
  std::copy(work.begin(), work.end(), to);
  return VecRestoreArrayWrite(x, &to);
}

PetscErrorCode destroy(PC pc) {
  PetscCall(run(pc, finish));
  delete &factors_of(pc);
  return 0;
}

PetscErrorCode create(PC pc) {
  pc->data = new (std::nothrow) Factors;
  PetscCheck(pc->data, PETSC_COMM_SELF, PETSC_ERR_MEM, "Out of memory");
  pc->ops->setup = set_up;
  pc->ops->apply = apply;
  pc->ops->destroy = destroy;
  CMUMPS_STRUC_C& mumps = factors_of(pc).mumps;
  mumps.comm_fortran = MPI_Comm_c2f(PETSC_COMM_SELF);
  mumps.par = 1;
  mumps.sym = 2;
  return run(pc, initialize);
}

}  // namespace

void register_single_mumps() { wave::check(PCRegister("cmumps", create)); }

}  // namespace fpm::cli
