// Test matrices in the forms that wave codes use, with a grid spacing of 1.
#pragma once

#include <petscksp.h>

#include <complex>
#include <functional>
#include <string>
#include <vector>

#include "support/handle.hpp"

namespace fpm::test {

using Complex = std::complex<double>;

// On a real PETSc the matrices are in real form: each entry a + ib is a block [a -b; b a], and an unknown has two rows.
constexpr int rows_per_unknown = complex_petsc ? 1 : 2;

// The entry (i, j) of the block of a value, and the value itself as far as PETSc can hold it.
inline PetscScalar scalar_of(Complex value, [[maybe_unused]] int i = 0, [[maybe_unused]] int j = 0) {
#if defined(PETSC_USE_COMPLEX)
  return value;
#else
  return i == j ? value.real() : (i - j) * value.imag();
#endif
}

// Tells PETSc that a matrix of a symmetric problem is symmetric. A real form becomes so as [a -b; -b -a].
void declare_symmetric(Mat matrix);

// A coupling to component c of node (x, y). Those that lead outside the grid are dropped, unless it is periodic.
struct Term {
  int x, y, c;
  Complex value;
};
using Row = std::vector<Term>;

struct Problem {
  int nx = 0, ny = 0, components = 1;
  bool field_after_field = false, periodic = false;
  std::function<Row(int x, int y, int c)> row;
};

// k h at a node.
using Medium = std::function<double(int x, int y)>;
Medium smooth_medium(int nx, int ny);
Medium rough_medium(unsigned seed);

// Reads Marmousi from FPM_DATA_DIR, at 10.6 points per shortest wavelength. Empty if the file is not there.
Medium marmousi(int nx, int ny);

// The five-point operator in symmetric form, with a PML on all sides.
Problem helmholtz(int nx, int ny, const Medium& medium);

// Variations on it, by name.
std::vector<std::string> form_names();
Problem form(const std::string& name, int nx, int ny, const Medium& medium);
Problem form(const std::string& name, int nx, int ny);

// A closed box whose frequency misses the resonance (i, j) so narrowly that the matrix has this condition number.
Problem near_resonance(int nx, int ny, double condition, int i, int j);

// Natural ordering and no DM. Ranks get unequal shares, which end in the middle of a line or a node.
Handle<Mat> assemble(const Problem& problem, MPI_Comm comm = PETSC_COMM_WORLD);

// On a new DMDA, which the matrix holds. `ranks_across` cuts the x axis into that many parts.
Handle<Mat> assemble_on_dmda(const Problem& problem, PetscInt ranks_across = PETSC_DECIDE);

}  // namespace fpm::test
