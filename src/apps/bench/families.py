"""Matrices that fpm-solve does not make, as files that fpm-measure loads: families.py NAME DATA_DIR FILE.

KIND:N is a family with N nodes or cells along a side. Its medium is Marmousi, or a generated one where the data folder
lacks that. Any other name is a file of the data folder. The exit status is EX_UNAVAILABLE if that file or a module is
missing.
"""
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse  # type: ignore[import]

import stencils
from cases import MODEL_FILES

# With the points, or unknowns along a line, in the shortest wavelength.
STENCILS = {"grid": (stencils.star, 10.6), "masked": (stencils.masked, 10.6), "wide": (stencils.wide, 10.6),
            "yee": (stencils.yee, 10.6), "elastic": (stencils.elastic, 15.0)}
# Also with the depth over the width.
BLOCKS = {"cube7": (stencils.star, 10.0, 1.0), "cube27": (stencils.box, 5.0, 1.0),
          "yee3": (stencils.curl_curl, 12.0, 0.5)}
# The element, its degree, the dimension, and the unknowns in the shortest wavelength.
ELEMENTS = {"p1": ("Lagrange", 1, 2, 12.0), "p2": ("Lagrange", 2, 2, 8.0), "p4": ("Lagrange", 4, 2, 8.0),
            "edge": ("N1curl", 2, 2, 8.0), "tet2": ("Lagrange", 2, 3, 8.0), "edge3": ("N1curl", 2, 3, 8.0),
            "room": ("Lagrange", 2, 3, 8.0)}

PETSC_MATRIX, PETSC_VECTOR = 1211216, 1211214


def medium(data: Path) -> Any:
    """Speeds at Marmousi's samples. The generated ones have its range: water over folded beds, cut by three faults."""
    marmousi = data / MODEL_FILES["marmousi"].file
    if marmousi.is_file():
        return np.fromfile(marmousi, "<f4").reshape(2301, 751)
    x, z = np.linspace(0, 1, 2301)[:, None], np.linspace(0, 1, 751)
    throw = 0.06 * np.digitize(x - 0.2 * z, [0.3, 0.45, 0.6])
    bed = np.floor(40 * (z + 0.12 * z * np.sin(9 * x) + throw))
    return np.where(z < 0.03, 1500, np.clip(1500 + 75 * bed + 12 * bed * np.sin(2.4 * bed), 1500, 5500))


def family(kind: str, n: int, data: Path) -> Any:
    speeds = medium(data)

    def phase(x: Any, z: Any) -> Any:
        """Over the shortest wavelength, at these fractions of the width and the depth."""
        return 2 * np.pi * speeds.min() / speeds[(2300 * x).astype(int), (750 * z).astype(int)].astype(float)

    if kind in STENCILS:
        z, x = np.indices((n, 3 * n)) / n
        return STENCILS[kind][0](phase(x / 3, z) / STENCILS[kind][1])
    if kind in BLOCKS:
        stencil, points, depth = BLOCKS[kind]
        z, y, x = np.indices((max(round(depth * n), 1), n, n)) / n
        return stencil(phase((x + y) / 2, z / depth) / points)
    import elements  # only these families need DOLFINx
    name, degree, dimension, points = ELEMENTS[kind]
    return elements.assemble((name, degree), dimension, n, lambda x, z: phase(x, z) * n * degree / points,
                             absorbing=kind != "room")


def write_system(name: str, data: Path, path: Path) -> None:
    """A matrix and a right-hand side in PETSc's binary format, with 32-bit indices.

    A family gets a random right-hand side, which is real if its matrix is.
    """
    if ":" in name:
        kind, n = name.split(":")
        matrix = sparse.csr_matrix(family(kind, int(n), data))
        matrix.eliminate_zeros()
        source = np.random.default_rng(0).standard_normal((matrix.shape[0], 2)) @ [1, 1j * matrix.data.imag.any()]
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
    try:
        write_system(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
    except (ModuleNotFoundError, FileNotFoundError) as lack:
        print(f"{sys.argv[1]}: {lack}", file=sys.stderr)
        sys.exit(os.EX_UNAVAILABLE)
