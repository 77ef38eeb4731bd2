"""A SciPy program in which only the import of splu has changed. It solves a point source in 2D and in 3D."""
from functools import reduce

import numpy as np
from scipy import sparse  # type: ignore[import]

from petsc_fpm import splu  # in place of scipy.sparse.linalg


def second_difference(n: int, k: float) -> sparse.spmatrix:
    """With a spacing of 1. Outside the grid, u is 1 / (1 - ik) times its neighbour, which absorbs."""
    diagonal = np.full(n, 2, dtype=complex)
    diagonal[[0, -1]] -= 1 / (1 - 1j * k)
    return sparse.diags([diagonal, -1, -1], [0, -1, 1], shape=(n, n), dtype=complex)


def solve(sizes: tuple[int, ...], source: int, k: float = 0.5) -> None:
    laplacian = reduce(sparse.kronsum, [second_difference(n, k) for n in sizes])
    matrix = (laplacian - k * k * sparse.identity(laplacian.shape[0])).tocsc()
    b = np.zeros(matrix.shape[0], dtype=complex)
    b[source] = 1
    u = splu(matrix).solve(b)
    print(f"{len(sizes)}D norm {np.linalg.norm(u):.12f} residual {np.linalg.norm(b - matrix @ u):.1e}")


if __name__ == "__main__":
    solve((160, 120), 60 * 160 + 40)
    solve((16, 15, 14), (7 * 15 + 7) * 16 + 4)
