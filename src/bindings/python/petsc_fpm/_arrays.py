"""SciPy's matrices and NumPy's arrays as the library takes them.

On a real PETSc a complex system travels in its real form: each entry a + ib is the block [a -b; b a], which fpm
recognizes, and a complex array is the real array that it is in memory.
"""
from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse  # type: ignore[import]

from ._native import native

Array = NDArray[Any]
Matrix = Any  # a SciPy sparse matrix or array in any format, or what NumPy can make a 2D array of


def float_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type of an answer: that of the data if SuperLU has it, and otherwise double."""
    if dtype.kind in "biu":
        return np.dtype(float)
    if dtype.char not in "efdFD":
        raise TypeError(f"fpm solves in double precision, and cannot take data of type {dtype}")
    return np.promote_types(dtype, np.float32)


def as_csr(matrix: Matrix) -> Any:
    """With sorted rows and no duplicates. It may share the arrays of the matrix, which is never changed."""
    if not sparse.issparse(matrix):
        matrix = np.asarray(matrix)
        matrix = matrix.astype(float_type(matrix.dtype), copy=False)
    if matrix.ndim != 2:
        raise ValueError(f"a matrix has two dimensions, and this has the shape {matrix.shape}")
    if getattr(matrix, "format", None) in ("csr", "csc"):
        # A new object on the same arrays, since SciPy remembers whether the old one was sorted.
        kind = sparse.csr_matrix if matrix.format == "csr" else sparse.csc_matrix
        matrix = kind((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
        matrix.check_format(full_check=True)
    csr = sparse.csr_matrix(matrix)
    if not csr.has_canonical_format:
        csr = csr.copy()
        csr.sum_duplicates()
    return csr


def real_form(csr: Any) -> Any:
    a, b = csr.data.real.astype(float), csr.data.imag.astype(float)
    blocks = np.stack([a, -b, b, a], axis=1).reshape(-1, 2, 2)
    return sparse.bsr_matrix((blocks, csr.indices, csr.indptr), shape=(2 * csr.shape[0], 2 * csr.shape[1])).tocsr()


class CsrArrays(ctypes.Structure):
    _fields_ = [("shape", ctypes.c_int64 * 2), ("arrays", ctypes.c_void_p * 3)]


def address(array: Array) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def csr_arrays(csr: Any) -> Any:
    """A pointer to the CsrArrays of calls.cpp, which keeps its arrays alive."""
    petsc = native()
    if max(csr.nnz, *csr.shape) > np.iinfo(petsc.index_type).max:
        raise ValueError(f"{csr.nnz} entries are too many. Install petsc-fpm on a PETSc with 64-bit indices")
    types: tuple[Any, ...] = petsc.index_type, petsc.index_type, complex if petsc.is_complex else float
    arrays = [np.require(array, dtype, ("C", "A", "W"))
              for array, dtype in zip((csr.indptr, csr.indices, csr.data), types)]
    structure = CsrArrays(tuple(csr.shape), tuple(map(address, arrays)))
    structure.owners = arrays
    return ctypes.byref(structure)
