"""A fast direct solver for wave problems, behind the calls of scipy.sparse.linalg:

    from petsc_fpm import splu
    x = splu(A).solve(b)

With petsc4py, register() adds fpm's types to PETSc, and PCFPM(pc) gives the calls of fpm.h.
"""
from ._factor import Factor
from ._petsc4py import PCFPM, PCSweep, register
from ._scipy import factorized, splu, spsolve
from ._statistics import Statistics

__all__ = ["Factor", "PCFPM", "PCSweep", "Statistics", "factorized", "register", "splu", "spsolve"]
