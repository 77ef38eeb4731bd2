"""The solvers of scipy.sparse.linalg. Arguments that tune SuperLU or choose UMFPACK are accepted, and ignored."""
from __future__ import annotations

import warnings
from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse  # type: ignore[import]

from ._arrays import Array, Matrix, as_csr, float_type
from ._factor import Factor
from ._native import SingularError

COLUMNS_AT_A_TIME = 32  # of a sparse right-hand side


def splu(A: Matrix, permc_spec: str | None = None, diag_pivot_thresh: float | None = None, relax: int | None = None,
         panel_size: int | None = None, options: dict[str, Any] | None = None) -> Factor:
    """Factors a square matrix. A singular one raises RuntimeError."""
    factor = Factor(A)
    # Approximate factors exist for a singular matrix too. A random right-hand side has no solution then.
    factor.solve(np.random.default_rng(0).random(factor.shape[0]) - 0.5)
    return factor


def factorized(A: Matrix) -> Callable[[ArrayLike], Array]:
    """A function that solves A x = b for each b that it is given."""
    return splu(A).solve


def spsolve(A: Matrix, b: Any, permc_spec: str | None = None, use_umfpack: bool = True) -> Any:
    """Solves A x = b. One column gives a vector, and a sparse b of several gives a sparse x.

    A singular matrix gives NaN and a MatrixRankWarning.
    """
    csr = as_csr(A)
    if not sparse.issparse(b):
        b = np.asarray(b)
    if csr.shape[0] != csr.shape[1]:
        raise ValueError(f"matrix must be square (has shape {csr.shape})")
    if b.ndim not in (1, 2) or b.shape[0] != csr.shape[0]:
        raise ValueError(f"matrix - rhs dimension mismatch ({csr.shape} - {b.shape})")
    if b.ndim == 1 or b.shape[1] == 1:
        b = (b.toarray() if sparse.issparse(b) else b).ravel()
    dtype = float_type(np.promote_types(csr.dtype, b.dtype))
    try:
        factor = Factor(csr.astype(dtype, copy=False))
        x = _solve_sparse(factor, b) if sparse.issparse(b) else factor.solve(b).astype(dtype, copy=False)
    except SingularError as error:
        from scipy.sparse.linalg import MatrixRankWarning  # type: ignore[import]  # slow to import
        warnings.warn(str(error).replace("Factor", "Matrix", 1), MatrixRankWarning, stacklevel=2)
        x = np.full(b.shape, np.nan, dtype)
    if not sparse.issparse(b):
        return x
    return (type(A) if getattr(A, "format", None) in ("csr", "csc") else type(b.tocsc()))(x, dtype=dtype)


def _solve_sparse(factor: Factor, b: Any) -> Any:
    csc = sparse.csc_matrix(b)
    parts = [sparse.csc_matrix(factor.solve(csc[:, first:first + COLUMNS_AT_A_TIME].toarray()))
             for first in range(0, csc.shape[1], COLUMNS_AT_A_TIME)]
    return sparse.hstack(parts) if parts else csc
