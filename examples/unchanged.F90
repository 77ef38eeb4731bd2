! A Fortran wave code that knows nothing of fpm. Try
!   unchanged_fortran -dll_append /path/to/libfpm.so -ksp_type preonly -pc_type fpm
! Five points with a spacing of 1. Outside the grid, u is 1 / (1 - ik) times its neighbour, which absorbs.
program unchanged
#include <petsc/finclude/petscksp.h>
  use petscksp
  implicit none

  PetscInt, parameter :: nx = 160, ny = 120, n = nx*ny, source = 60*nx + 40
  PetscReal, parameter :: k = 0.5
  PetscScalar, parameter :: one = 1, i = (0, 1)
  Mat :: A
  Vec :: b, u, r
  KSP :: ksp
  PetscInt :: first, last, row, side, neighbours(4)
  PetscScalar :: diagonal
  PetscReal :: norm, residual
  PetscErrorCode :: ierr
  logical :: inside(4)
  character(len=80) :: line

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do row = first, last - 1
    neighbours = [row - 1, row + 1, row - nx, row + nx]
    inside = [mod(row, nx) > 0, mod(row, nx) < nx - 1, row >= nx, row < n - nx]
    diagonal = 4 - k*k - count(.not. inside)/(1 - i*k)
    PetscCallA(MatSetValue(A, row, row, diagonal, INSERT_VALUES, ierr))
    do side = 1, 4
      if (.not. inside(side)) cycle
      PetscCallA(MatSetValue(A, row, neighbours(side), -one, INSERT_VALUES, ierr))
    end do
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))

  PetscCallA(MatCreateVecs(A, u, b, ierr))
  PetscCallA(VecSetValue(b, source, one, INSERT_VALUES, ierr))
  PetscCallA(VecAssemblyBegin(b, ierr))
  PetscCallA(VecAssemblyEnd(b, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, u, ierr))

  PetscCallA(VecDuplicate(b, r, ierr))
  PetscCallA(MatMult(A, u, r, ierr))
  PetscCallA(VecAXPY(r, -one, b, ierr))
  PetscCallA(VecNorm(r, NORM_2, residual, ierr))
  PetscCallA(VecNorm(u, NORM_2, norm, ierr))
  write (line, '(a, f16.12, a, es8.1)') 'norm', norm, ' residual', residual
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(line)//new_line('a'), ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(r, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
