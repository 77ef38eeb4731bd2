#include "matrix/magnitudes.hpp"

#include "matrix/aij.hpp"

namespace fpm {
namespace {

void take_magnitudes(Mat sequential) {
  MatInfo info{};
  PetscScalar* values = nullptr;
  check(MatGetInfo(sequential, MAT_LOCAL, &info));
  check(MatSeqAIJGetArray(sequential, &values));
  std::for_each_n(values, static_cast<std::size_t>(info.nz_used), [](PetscScalar& value) { value = std::abs(value); });
  check(MatSeqAIJRestoreArray(sequential, &values));
}

}  // namespace

Handle<Mat> magnitudes_of(Mat matrix) {
  Handle<Mat> copy = copy_as_aij(matrix);
  PetscBool distributed = PETSC_FALSE;
  Mat inner = copy, outer = nullptr;
  check(PetscObjectBaseTypeCompare(as_object(inner), MATMPIAIJ, &distributed));
  if (distributed) check(MatMPIAIJGetSeqAIJ(copy, &inner, &outer, nullptr));
  take_magnitudes(inner);
  if (outer) take_magnitudes(outer);
  return copy;
}

Handle<Vec> product(Mat matrix, Vec x, bool transposed) {
  Handle<Vec> result;
  check(VecDuplicate(x, result.put()));
  check((transposed ? MatMultTranspose : MatMult)(matrix, x, result));
  return result;
}

Handle<Vec> equation_weights(Mat magnitudes, bool transposed) {
  Handle<Vec> ones;
  check(MatCreateVecs(magnitudes, ones.put(), nullptr));
  check(VecSet(ones, 1));
  Handle<Vec> weights = product(magnitudes, ones, transposed);
  const double largest = norm_of(weights, NORM_INFINITY), of_empty = largest > 0 ? 1 / largest : 1;
  PetscInt own = 0;
  PetscScalar* values = nullptr;
  check(VecGetLocalSize(weights, &own));
  check(VecGetArray(weights, &values));
  std::for_each_n(values, own, [=](PetscScalar& sum) { sum = sum == 0.0 ? of_empty : 1 / PetscRealPart(sum); });
  check(VecRestoreArray(weights, &values));
  return weights;
}

double norm_of(Vec vector, NormType type) {
  PetscReal norm = 0;
  check(VecNorm(vector, type, &norm));
  return norm;
}

double weighted_norm(Vec weights, Vec vector) {
  Handle<Vec> weighted;
  check(VecDuplicate(vector, weighted.put()));
  check(VecPointwiseMult(weighted, weights, vector));
  return norm_of(weighted);
}

}  // namespace fpm
