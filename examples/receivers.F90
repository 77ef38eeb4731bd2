! A Fortran program that calls fpm: what a line of receivers sees of a line of sources, R = C inv(A) B.
! It compares the first column of R with a whole solve. The matrix is that of unchanged.F90.
#include <petsc/finclude/petscksp.h>
program receivers
  use petscksp
  use fpm
  implicit none

  PetscInt, parameter :: nx = 160, ny = 120, n = nx*ny, points = 40, first = 0
  PetscReal, parameter :: k = 0.5, tol = 1d-6, rtol = 1d-4
  PetscScalar, parameter :: one = 1, i = (0, 1)
  Mat :: A, B, C, R
  Vec :: source, u, seen, column
  KSP :: ksp
  PC :: pc
  type(PCFPMStatistics) :: statistics
  PetscInt :: across, down
  PetscReal :: error, norm, difference
  PetscErrorCode :: ierr
  character(len=120) :: line

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(FPMInitializePackage(ierr))
  call create_operator(A)
  call create_points(B, 10, .true.)
  call create_points(C, 100, .false.)

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetType(ksp, KSPPREONLY, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, PCFPM, ierr))
  PetscCallA(PCFPMSetPartition(pc, PC_FPM_PARTITION_GRID, ierr))
  PetscCallA(PCFPMSetTol(pc, tol, ierr))
  PetscCallA(PCFPMSetPrecision(pc, PC_FPM_PRECISION_DOUBLE, ierr))  ! single would err by nearly rtol here
  PetscCallA(PCFPMSetLocalSetUp(pc, PETSC_FALSE, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))

  PetscCallA(PCFPMComputeResponse(pc, B, C, rtol, R, ierr))
  PetscCallA(PCFPMGetResponseError(pc, error, ierr))
  PetscCallA(PCFPMGetGrid(pc, across, down, ierr))

  PetscCallA(MatCreateVecs(A, u, source, ierr))
  PetscCallA(MatCreateVecs(C, PETSC_NULL_VEC, seen, ierr))
  PetscCallA(VecDuplicate(seen, column, ierr))
  PetscCallA(MatGetColumnVector(B, source, first, ierr))
  PetscCallA(KSPSolve(ksp, source, u, ierr))
  PetscCallA(MatMult(C, u, seen, ierr))
  PetscCallA(MatGetColumnVector(R, column, first, ierr))
  PetscCallA(VecAXPY(column, -one, seen, ierr))
  PetscCallA(VecNorm(column, NORM_2, difference, ierr))
  PetscCallA(VecNorm(seen, NORM_2, norm, ierr))
  PetscCallA(PCFPMGetStatistics(pc, statistics, ierr))
  write (line, '(3(a, i0), a, l1, 2(a, es8.1))') 'grid ', across, ' x ', down, ' set-ups ', statistics%setups, &
    ' plain ', statistics%path == PC_FPM_PATH_PLAIN, ' error', error, ' difference', difference/norm
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(line)//new_line('a'), ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(source, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(VecDestroy(seen, ierr))
  PetscCallA(VecDestroy(column, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(MatDestroy(B, ierr))
  PetscCallA(MatDestroy(C, ierr))
  PetscCallA(MatDestroy(R, ierr))
  PetscCallA(PetscFinalize(ierr))

contains

  subroutine create(matrix, rows, columns)
    Mat :: matrix
    PetscInt :: rows, columns

    PetscCallA(MatCreate(PETSC_COMM_WORLD, matrix, ierr))
    PetscCallA(MatSetSizes(matrix, PETSC_DECIDE, PETSC_DECIDE, rows, columns, ierr))
    PetscCallA(MatSetUp(matrix, ierr))
  end subroutine

  subroutine assemble(matrix)
    Mat :: matrix

    PetscCallA(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY, ierr))
  end subroutine

  subroutine create_operator(matrix)
    Mat :: matrix
    PetscInt :: low, high, row, side, neighbours(4)
    logical :: inside(4)

    call create(matrix, n, n)
    PetscCallA(MatGetOwnershipRange(matrix, low, high, ierr))
    do row = low, high - 1
      neighbours = [row - 1, row + 1, row - nx, row + nx]
      inside = [mod(row, nx) > 0, mod(row, nx) < nx - 1, row >= nx, row < n - nx]
      PetscCallA(MatSetValue(matrix, row, row, 4 - k*k - count(.not. inside)/(1 - i*k), INSERT_VALUES, ierr))
      do side = 1, 4
        if (.not. inside(side)) cycle
        PetscCallA(MatSetValue(matrix, row, neighbours(side), -one, INSERT_VALUES, ierr))
      end do
    end do
    call assemble(matrix)
  end subroutine

  ! Every fourth node of the grid line y, as columns or as rows.
  subroutine create_points(matrix, y, as_columns)
    Mat :: matrix
    integer :: y
    logical :: as_columns
    PetscInt :: point, node

    call create(matrix, merge(n, points, as_columns), merge(points, n, as_columns))
    do point = 0, points - 1
      node = y*nx + 4*point
      PetscCallA(MatSetValue(matrix, merge(node, point, as_columns), merge(point, node, as_columns), one, INSERT_VALUES, ierr))
    end do
    call assemble(matrix)
  end subroutine

end program
