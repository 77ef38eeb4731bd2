"""Wave problems as SciPy users build them."""
import functools

import numpy as np
from scipy import sparse


def helmholtz(*sizes, k=0.6, absorbing=True):
    """Second differences with a spacing of 1, in a medium that varies. Scaled columns make it unsymmetric."""
    def along(n):
        diagonal = np.full(n, 2, dtype=complex if absorbing else float)
        if absorbing:
            diagonal[[0, -1]] -= 1 / (1 - 1j * k)
        return sparse.diags([diagonal, -np.ones(n - 1), -np.ones(n - 1)], [0, -1, 1])

    laplacian = functools.reduce(sparse.kronsum, map(along, sizes))
    position = np.arange(laplacian.shape[0])
    matrix = laplacian - sparse.diags(k * k * (1 + 0.2 * np.sin(position / 50)))
    return sparse.csc_matrix(matrix @ sparse.diags(1.5 + np.cos(position)))


def random(*shape, dtype=complex):
    parts = np.random.default_rng(1).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1] if dtype is complex else parts[0]


def distance(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
