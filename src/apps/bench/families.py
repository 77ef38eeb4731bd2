"""Matrices that fpm-solve does not make, as files that fpm-measure loads: families.py NAME DATA_DIR FILE.

KIND:N is a family on Marmousi with N nodes or triangles along its depth. Any other name is a file of the data folder.
"""
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse  # type: ignore[import]

import stencils
from cases import MODEL_FILES

# With the points, or unknowns along a line, in the shortest wavelength.
STENCILS = {"masked": (stencils.masked, 10.6), "wide": (stencils.wide, 10.6), "yee": (stencils.yee, 10.6),
            "elastic": (stencils.elastic, 15.0)}
CUBES = {"cube7": (stencils.star, 10.0), "cube27": (stencils.box, 5.0)}
ELEMENTS = {"p1": ("Lagrange", 1, 12), "p2": ("Lagrange", 2, 8), "p4": ("Lagrange", 4, 8), "edge": ("N1curl", 2, 8)}

PETSC_MATRIX, PETSC_VECTOR = 1211216, 1211214


def family(kind: str, n: int, data: Path) -> Any:
    speeds = np.fromfile(data / MODEL_FILES["marmousi"][0], "<f4").reshape(2301, 751)

    def phase(x: Any, z: Any) -> Any:
        """Over the shortest wavelength, at these fractions of the width and the depth."""
        return 2 * np.pi * speeds.min() / speeds[(2300 * x).astype(int), (750 * z).astype(int)].astype(float)

    if kind in STENCILS:
        z, x = np.indices((n, 3 * n)) / n
        return STENCILS[kind][0](phase(x / 3, z) / STENCILS[kind][1])
    if kind in CUBES:
        z, y, x = np.indices((n, n, n)) / n
        return CUBES[kind][0](phase((x + y) / 2, z) / CUBES[kind][1])
    import elements  # only these families need DOLFINx
    name, degree, points = ELEMENTS[kind]
    return elements.assemble((name, degree), n, lambda x, z: phase(x, z) * n * degree / points)


def write_system(name: str, data: Path, path: Path) -> None:
    """A matrix and a right-hand side in PETSc's binary format, with 32-bit indices. A family gets a random one."""
    if ":" in name:
        kind, n = name.split(":")
        matrix = sparse.csr_matrix(family(kind, int(n), data))
        matrix.eliminate_zeros()
        source = np.random.default_rng(0).standard_normal((matrix.shape[0], 2)) @ [1, 1j]
    else:
        stored = np.load(data / "matrices" / f"{name}.npz")
        matrix, source = sparse.csr_matrix((stored["data"], stored["indices"], stored["indptr"])), stored["b"]
    matrix.sort_indices()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with partial.open("wb") as file:
        np.r_[PETSC_MATRIX, matrix.shape, matrix.nnz, matrix.getnnz(axis=1), matrix.indices].astype(">i4").tofile(file)
        matrix.data.astype(">c16").tofile(file)
        np.array([PETSC_VECTOR, len(source)], ">i4").tofile(file)
        source.astype(">c16").tofile(file)
    partial.rename(path)


if __name__ == "__main__":
    write_system(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
