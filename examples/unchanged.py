"""A petsc4py wave code that knows nothing of fpm. Try

    python3 unchanged.py -dll_append /path/to/libfpm.so -ksp_type preonly -pc_type fpm
"""
import sys

import petsc4py  # type: ignore[import]

petsc4py.init(sys.argv)  # before PETSc is imported, so that it sees -dll_append
from petsc4py import PETSc  # noqa: E402


def helmholtz(nx: int, ny: int, k: float) -> PETSc.Mat:
    """Five points with a spacing of 1. Outside the grid, u is 1 / (1 - ik) times its neighbour, which absorbs."""
    matrix = PETSc.Mat().createAIJ((nx * ny, nx * ny), nnz=(5, 4))
    for row in range(*matrix.getOwnershipRange()):
        y, x = divmod(row, nx)
        inside = [j * nx + i for i, j in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1))
                  if 0 <= i < nx and 0 <= j < ny]
        diagonal = 4 - k * k - (4 - len(inside)) / (1 - 1j * k)
        matrix.setValues(row, [row, *inside], [diagonal] + [-1] * len(inside))
    matrix.assemble()
    return matrix


def main() -> None:
    matrix = helmholtz(160, 120, 0.5)
    u, b = matrix.createVecs()
    b.setValue(60 * 160 + 40, 1)
    b.assemble()

    ksp = PETSc.KSP().create()
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    ksp.solve(b, u)
    PETSc.Sys.Print(f"norm {u.norm():.12f} residual {(b - matrix * u).norm():.1e}")


if __name__ == "__main__":
    main()
