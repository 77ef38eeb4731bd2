// What programs ask of MUMPS's factor matrices. The last resort answers what only pivoted factors can.
#include <cmath>

#include "petsc/factor_matrix.hpp"
#include "refine/policy.hpp"

namespace fpm {
namespace {

// Entries of INFOG.
constexpr PetscInt status = 1, negative_pivots = 12, null_pivots = 28;
constexpr PetscInt numerically_singular = -10;

// Collective. MUMPS's factors, now and at every later factorization.
Mat pivoted(Mat factor, const char* wish) {
  FactorMatrix& self = FactorMatrix::of(factor);
  PcFpm& fpm = self.fpm();
  if (fpm.failure) throw Error(*fpm.failure);
  if (!fpm.solver.ready()) throw Error(PETSC_ERR_ARG_WRONGSTATE, "The matrix is empty, or has not been factored");
  fpm.needs_pivots = wish;
  if (!fpm.solver.last_resort() || fpm.solver.last_resort()->is_scaled()) {
    carry_out({Remedy::last_resort, wish}, fpm.solver, input_of(self.pc));
    self.take_figures();
  }
  return self.by_mumps();
}

PetscErrorCode MatGetInertia_FPM(Mat factor, PetscInt* negative, PetscInt* zero, PetscInt* positive) {
  return guarded([&] {
    if (is_empty(factor)) {
      for (PetscInt* count : {negative, zero, positive})
        if (count) *count = 0;
      return;
    }
    if (complex_petsc || factor->factortype != MAT_FACTOR_CHOLESKY)
      throw Error(PETSC_ERR_SUP,
                  "The inertia comes from MUMPS, which gives it for Cholesky factors on a real PETSc only");
    Mat inner = pivoted(factor, "the program asks for the inertia");
    if (inner && inner->factortype != MAT_FACTOR_CHOLESKY)
      throw Error(PETSC_ERR_ARG_WRONG, "The matrix is not symmetric, and so has no inertia");
    const PetscInt below = mumps_result(inner, negative_pivots), at = mumps_result(inner, null_pivots);
    PetscInt sequential = 0;
    call_mumps(inner, "MatMumpsGetIcntl_C", PetscInt{icntl::sequential_root}, &sequential);
    if (sequential <= 0 && size_of(comm_of(factor)) > 1)
      throw Error(PETSC_ERR_ARG_WRONG, "On several ranks the inertia needs -mat_mumps_icntl_13 1");
    if (negative) *negative = below;
    if (zero) *zero = at;
    if (positive) *positive = factor->rmap->N - below - at;
  });
}

PetscErrorCode MatFactorSetSchurIS_FPM(Mat factor, IS unknowns) {
  return guarded([&] {
    PetscInt size = 0;
    Handle<IS> copy;
    check(ISGetLocalSize(unknowns, &size));
    check(ISDuplicate(unknowns, copy.put()));
    check(MatCreateSeqDense(PETSC_COMM_SELF, size, size, nullptr, &factor->schur));
    FactorMatrix::of(factor).fpm().mumps.schur = std::make_shared<const Handle<IS>>(std::move(copy));
  });
}

PetscErrorCode MatFactorCreateSchurComplement_FPM(Mat factor, Mat* complement) {
  return guarded([&] {
    Mat inner = FactorMatrix::of(factor).by_mumps();
    if (!inner || !inner->schur)
      throw Error(PETSC_ERR_ORDER,
                  "There is no Schur complement. Call MatFactorSetSchurIS, and then factor the matrix");
    check(MatFactorCreateSchurComplement(inner, complement, nullptr));
  });
}

template <bool Transposed>
PetscErrorCode MatMumpsGetInverse_FPM(Mat factor, Mat entries) {
  return guarded([&] {
    call_mumps(pivoted(factor, "the program asks for entries of the inverse"),
               Transposed ? "MatMumpsGetInverseTranspose_C" : "MatMumpsGetInverse_C", entries);
  });
}

PetscErrorCode MatMumpsGetNullPivots_FPM(Mat factor, PetscInt* count, PetscInt** rows) {
  return guarded([&] {
    if (Mat inner = FactorMatrix::of(factor).by_mumps())
      return call_mumps(inner, "MatMumpsGetNullPivots_C", count, rows);
    *count = 0;
    *rows = nullptr;
  });
}

template <class Value>
PetscErrorCode MatMumpsSetControl_FPM(Mat factor, PetscInt index, Value value) {
  return guarded([&] {
    const FactorMatrix& self = FactorMatrix::of(factor);
    constexpr bool integer = std::is_integral_v<Value>;
    if constexpr (integer)
      self.fpm().mumps.integers[index] = value;
    else
      self.fpm().mumps.reals[index] = value;
    if (self.by_mumps())
      call_mumps(self.by_mumps(), integer ? "MatMumpsSetIcntl_C" : "MatMumpsSetCntl_C", index, value);
  });
}

// Without the last resort, what it would use: a MUMPS for one unknown has the same defaults, options and calls.
template <class Value>
PetscErrorCode MatMumpsGetControl_FPM(Mat factor, PetscInt index, Value* value) {
  return guarded([&] {
    const FactorMatrix& self = FactorMatrix::of(factor);
    const char* method = std::is_integral_v<Value> ? "MatMumpsGetIcntl_C" : "MatMumpsGetCntl_C";
    if (self.by_mumps()) return call_mumps(self.by_mumps(), method, index, value);
    Handle<Mat> one;
    check(MatCreateSeqAIJ(PETSC_COMM_SELF, 1, 1, 1, nullptr, one.put()));
    check(MatSetValue(one, 0, 0, 1, INSERT_VALUES));
    check(MatAssemblyBegin(one, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(one, MAT_FINAL_ASSEMBLY));
    MumpsControls& controls = self.fpm().mumps;
    controls.prefix = prefix_of(as_object(factor));
    const Handle<PC> stand_in = mumps_solver(one, controls, controls.cholesky);
    check(PCSetUp(stand_in));
    call_mumps(mumps_factor(stand_in), method, index, value);
  });
}

enum class Results { info, infog, rinfo, rinfog };
constexpr const char* result_names[] = {"INFO", "INFOG", "RINFO", "RINFOG"};
constexpr const char* result_methods[] = {"MatMumpsGetInfo_C", "MatMumpsGetInfog_C", "MatMumpsGetRinfo_C",
                                          "MatMumpsGetRinfog_C"};

// The entries that have a meaning for the method's factors. MUMPS gives large counts as minus their millions.
std::optional<double> result_of_method(const FactorMatrix& self, Results results, PetscInt index) {
  const auto is = [=](std::initializer_list<PetscInt> list) { return std::count(list.begin(), list.end(), index) > 0; };
  const auto count = [](double entries) { return entries < 2e9 ? entries : -std::round(entries / 1e6); };
  const auto megabytes = [](double bytes) { return std::ceil(bytes / 1e6); };
  if (!self.fpm().solver.ready()) return 0;
  switch (results) {
    case Results::info:
      if (is({1, 2, 18})) return 0;  // the status, and null pivots
      if (is({3, 9, 27})) return count(self.entries.own);
      if (is({15, 16, 22})) return megabytes(self.bytes.own);
      break;
    case Results::infog:
      if (is({1, 2, 25, null_pivots})) return 0;  // the status, and pivots that were replaced or null
      if (is({3, 9, 20, 29, 35})) return count(self.entries.sum);
      if (is({16, 18, 21})) return megabytes(self.bytes.largest);
      if (is({17, 19, 22})) return megabytes(self.bytes.sum);
      break;
    case Results::rinfo:
      if (is({1, 3})) return self.flops.own;
      break;
    case Results::rinfog:
      if (is({1, 3, 14})) return self.flops.sum;
      break;
  }
  return std::nullopt;
}

template <Results Kind, class Value>
PetscErrorCode MatMumpsGetResult_FPM(Mat factor, PetscInt index, Value* value) {
  return guarded([&] {
    const FactorMatrix& self = FactorMatrix::of(factor);
    constexpr int kind = static_cast<int>(Kind);
    if (self.by_mumps())
      call_mumps(self.by_mumps(), result_methods[kind], index, value);
    else if (const std::optional<double> known = result_of_method(self, Kind, index))
      *value = static_cast<Value>(*known);
    else
      throw Error(PETSC_ERR_SUP, result_names[kind], "(", index, ") has no value, since fpm has factored this matrix ",
                  "and not MUMPS. Use MUMPS itself for that, or MatGetInertia, or set ICNTL(33) before factoring");
    if (std::is_integral_v<Value> && index == status && factor->factorerrortype && *value >= 0)
      *value = numerically_singular;
  });
}

}  // namespace

// Programs read the results of these on one rank, when it is too late for all to factor.
const char* wish_for_pivots(const MumpsControls& controls) {
  if (controls.schur) return "the program asks for a Schur complement";
  if (controls.integer(icntl::determinant) != 0) return "the program asks for the determinant";
  if (controls.integer(icntl::error_analysis) != 0) return "the program asks for MUMPS's error analysis";
  if (controls.integer(icntl::null_pivots) != 0 && controls.real(cntl::null_pivot_threshold) != 0)
    return "the program asks for the pivots below a threshold";
  return nullptr;
}

void compose_mumps_methods(Mat factor, bool present) {
  const auto compose = [&](const char* name, auto* function) {
    check(PetscObjectComposeFunction(as_object(factor), name, (present ? function : nullptr)));
  };
  factor->ops->getinertia = MatGetInertia_FPM;
  compose("MatFactorSetSchurIS_C", MatFactorSetSchurIS_FPM);
  compose("MatFactorCreateSchurComplement_C", MatFactorCreateSchurComplement_FPM);
  compose("MatMumpsGetInverse_C", MatMumpsGetInverse_FPM<false>);
  compose("MatMumpsGetInverseTranspose_C", MatMumpsGetInverse_FPM<true>);
  compose("MatMumpsGetNullPivots_C", MatMumpsGetNullPivots_FPM);
  compose("MatMumpsSetIcntl_C", MatMumpsSetControl_FPM<PetscInt>);
  compose("MatMumpsSetCntl_C", MatMumpsSetControl_FPM<PetscReal>);
  compose("MatMumpsGetIcntl_C", MatMumpsGetControl_FPM<PetscInt>);
  compose("MatMumpsGetCntl_C", MatMumpsGetControl_FPM<PetscReal>);
  compose("MatMumpsGetInfo_C", MatMumpsGetResult_FPM<Results::info, PetscInt>);
  compose("MatMumpsGetInfog_C", MatMumpsGetResult_FPM<Results::infog, PetscInt>);
  compose("MatMumpsGetRinfo_C", MatMumpsGetResult_FPM<Results::rinfo, PetscReal>);
  compose("MatMumpsGetRinfog_C", MatMumpsGetResult_FPM<Results::rinfog, PetscReal>);
}

}  // namespace fpm
