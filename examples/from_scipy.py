"""Solves a SciPy matrix with fpm, in place of scipy.sparse.linalg.spsolve. Try

    python3 from_scipy.py -dll_append /path/to/libfpm.so
"""
import sys

import numpy as np
import petsc4py  # type: ignore[import]
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import]

petsc4py.init(sys.argv)  # before PETSc is imported, so that it sees -dll_append
from petsc4py import PETSc  # noqa: E402


def solve(matrix: sparse.spmatrix, b: NDArray[np.complex128]) -> NDArray[np.complex128]:
    csr = sparse.csr_matrix(matrix, dtype=complex)
    csr.sum_duplicates()  # and sorts each row, as PETSc needs
    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOperators(PETSc.Mat().createAIJ(csr.shape, csr=(csr.indptr, csr.indices, csr.data), comm=PETSc.COMM_SELF))
    ksp.setType("fpm")
    ksp.setTolerances(rtol=1e-11)
    ksp.setFromOptions()
    u = np.zeros_like(b)
    ksp.solve(*(PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF) for array in (b, u)))
    if ksp.getConvergedReason() < 0:
        raise RuntimeError(f"The solve failed with PETSc's reason {ksp.getConvergedReason()}")
    return u


def second_difference(n: int, k: float) -> sparse.spmatrix:
    """With a spacing of 1. Outside the grid, u is 1 / (1 - ik) times its neighbour, which absorbs."""
    diagonal = np.full(n, 2, dtype=complex)
    diagonal[[0, -1]] -= 1 / (1 - 1j * k)
    return sparse.diags([diagonal, -1, -1], [0, -1, 1], shape=(n, n), dtype=complex)


def main() -> None:
    nx, ny, k = 160, 120, 0.5
    matrix = sparse.kronsum(second_difference(nx, k), second_difference(ny, k)) - k * k * sparse.identity(nx * ny)
    b = np.zeros(nx * ny, dtype=complex)
    b[60 * nx + 40] = 1
    u = solve(matrix, b)
    print(f"norm {np.linalg.norm(u):.12f} residual {np.linalg.norm(b - matrix @ u):.1e}")


if __name__ == "__main__":
    main()
