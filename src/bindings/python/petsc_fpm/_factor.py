"""The object that splu returns."""
from __future__ import annotations

import ctypes
import weakref
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Matrix, address, as_csr, csr_arrays, float_type, real_form
from ._native import lock, native
from ._statistics import RawStatistics, Statistics


def _destroy(pc: ctypes.c_void_p) -> None:
    with lock:
        native().library.destroy_solver(pc)


class Factor:
    """The factors of a square matrix, in place of SciPy's SuperLU object. It keeps its own copy of the matrix.

    Answers are as accurate as those of a pivoting LU in double precision. There are no triangular factors to look at.
    """

    shape: tuple[int, int]
    dtype: np.dtype[Any]

    def __init__(self, A: Matrix) -> None:
        csr = as_csr(A)
        if csr.shape[0] != csr.shape[1]:
            raise ValueError("can only factor square matrices")
        self.shape = csr.shape
        self._pc = ctypes.c_void_p()
        with lock:
            native().start()
            native().check(native().library.create_solver(ctypes.byref(self._pc)))
        # At exit the system frees the memory sooner.
        weakref.finalize(self, _destroy, self._pc).atexit = False
        self._factor(csr)

    def refactor(self, A: Matrix) -> None:
        """Takes a new matrix of the same shape.

        If its pattern is the same, the analysis is kept. If few rows change from one call to the next, only the parts
        that hold them are factored again.
        """
        csr = as_csr(A)
        if csr.shape != self.shape:
            raise ValueError(f"the factors have the shape {self.shape}, and the new matrix has {csr.shape}")
        self._factor(csr)

    def solve(self, rhs: ArrayLike, trans: str = "N") -> Array:
        """Solves A x = rhs, or with trans "T" or "H" the transposed or the adjoint system, for one or more columns."""
        if trans not in ("N", "T", "H", "n", "t", "h"):
            raise ValueError("trans must be N, T, or H")
        b, trans = np.asarray(rhs), trans.upper()
        if b.ndim not in (1, 2) or b.shape[0] != self.shape[0]:
            raise ValueError(f"b is of incompatible size: it has the shape {b.shape}, and the matrix {self.shape}")
        with lock:
            dtype = self._answer_type(b.dtype)
            # The transpose of a real form is the adjoint.
            conjugate = trans == ("T" if self._in_real_form else "H")
            columns = np.require((b.conj() if conjugate else b).T, self._work_type, ("C", "A"))
            x = self._solve_columns(np.atleast_2d(columns), trans != "N").reshape(columns.shape).T
        return self._answer(x.conj() if conjugate else x, dtype)

    def response(self, B: Matrix, C: Matrix, rtol: float = 1e-4) -> Array:
        """The dense C inv(A) B, to rtol in the Frobenius norm, for sources in columns of B and receivers in rows of C.

        If both are sparse, that takes far less than a solve for each source.
        """
        sources, receivers = as_csr(B), as_csr(C)
        if (receivers.shape[1], sources.shape[0]) != self.shape:
            raise ValueError(f"C inv(A) B has no meaning for the shapes {receivers.shape}, {self.shape} and "
                             f"{sources.shape}")
        if not (np.isfinite(sources.data).all() and np.isfinite(receivers.data).all()):
            raise ValueError("B and C must not hold NaN or Inf")
        with lock:
            dtype = self._answer_type(np.promote_types(sources.dtype, receivers.dtype))
            r: Array = np.zeros((sources.shape[1], receivers.shape[0]), self._work_type)
            if r.size and self.shape[0]:
                if self._in_real_form:
                    sources, receivers = as_csr(real_form(sources)[:, ::2]), real_form(receivers)
                self._run("respond", csr_arrays(sources), csr_arrays(receivers), ctypes.c_double(rtol), address(r))
        return self._answer(r.T, dtype)

    @property
    def statistics(self) -> Statistics:
        """What is in use, which path gave the last answer, and what it all has cost."""
        raw = RawStatistics()
        native().run("get_statistics", self._pc, *raw.arguments())
        return raw.read()

    def __getattr__(self, name: str) -> NoReturn:
        reason = ": fpm has no triangular factors" if name in ("L", "U", "perm_r", "perm_c", "nnz") else ""
        raise AttributeError(f"'Factor' object has no attribute '{name}'{reason}")

    def __reduce__(self) -> NoReturn:
        raise TypeError("cannot pickle or copy a 'Factor' object")

    @property
    def _in_real_form(self) -> bool:
        return self.dtype.kind == "c" and not native().is_complex

    @property
    def _work_type(self) -> type:
        return complex if self.dtype.kind == "c" or native().is_complex else float

    def _factor(self, csr: Any) -> None:
        with lock:
            dtype = float_type(csr.dtype)
            self._factored, self.dtype = False, dtype
            if self.shape[0]:
                native().run("factor", self._pc, csr_arrays(real_form(csr) if self._in_real_form else csr))
            self._factored = True

    def _run(self, name: str, *arguments: Any) -> None:
        if not self._factored:
            raise RuntimeError("there are no factors, because the last refactor() did not finish")
        native().run(name, self._pc, *arguments)

    def _solve_columns(self, b: Array, transposed: bool) -> Array:
        """Each row of b is a right-hand side. One with NaN or Inf gives NaN and spares the others, as in SciPy."""
        finite = np.isfinite(b).all(axis=1)
        if not finite.all():
            x = np.full_like(b, np.nan)
            x[finite] = self._solve_columns(b[finite], transposed)
            return x
        x = np.empty_like(b)
        if b.size:
            self._run("solve", ctypes.c_bool(transposed), native().Int(len(b)), address(b), address(x))
        return x

    def _answer_type(self, given: np.dtype[Any]) -> np.dtype[Any]:
        if given.kind == "c" and self.dtype.kind != "c":
            raise TypeError(f"Cannot cast array data from {given!r} to {self.dtype!r} according to the rule 'safe'. "
                            "Solve for the real and the imaginary part, or factor the matrix as a complex one")
        float_type(given)
        return np.promote_types(self.dtype, given)

    @staticmethod
    def _answer(x: Array, dtype: np.dtype[Any]) -> Array:
        return np.asarray(x if dtype.kind == "c" else x.real, dtype, order="F")
