"""Finite element systems, as DOLFINx assembles them on Gmsh's triangles. It needs both, on a complex PETSc."""
from typing import Any, Callable

import gmsh  # type: ignore[import]
import ufl  # type: ignore[import]
from dolfinx import fem, mesh  # type: ignore[import]
from dolfinx.io import gmshio  # type: ignore[import]
from mpi4py import MPI
from scipy import sparse  # type: ignore[import]

FINEST_BY_GMSH = 500  # finer meshes are refined from coarser ones, which takes far less time


def plate_with_hole(cells: float) -> Any:
    """3 by 1, with so many triangles along its height."""
    if cells > FINEST_BY_GMSH:
        coarse = plate_with_hole(cells / 2)
        coarse.topology.create_entities(1)
        return mesh.refine(coarse)
    gmsh.initialize()
    for option, value in ("General.Terminal", 0), ("Mesh.MeshSizeMax", 1 / cells):
        gmsh.option.setNumber(option, value)
    plate, hole = gmsh.model.occ.addRectangle(0, 0, 0, 3, 1), gmsh.model.occ.addDisk(1, 0.5, 0, 0.1, 0.1)
    gmsh.model.occ.cut([(2, plate)], [(2, hole)])
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, [plate])
    gmsh.model.mesh.generate(2)
    result = gmshio.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0, gdim=2)[0]
    gmsh.finalize()
    return result


def assemble(element: tuple[str, int], cells: int, wavenumber: Callable[[Any, Any], Any]) -> Any:
    """Helmholtz for Lagrange elements and curl-curl for others, with an impedance condition all around."""
    domain = plate_with_hole(cells)
    k = fem.Function(fem.FunctionSpace(domain, ("DG", 0)))
    k.interpolate(lambda points: wavenumber(points[0] / 3, points[1]))
    space = fem.FunctionSpace(domain, element)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    if element[0] == "Lagrange":
        inside, outside = ufl.inner(ufl.grad(u), ufl.grad(v)), ufl.inner(u, v)
    else:
        tangent = ufl.perp(ufl.FacetNormal(domain))
        inside, outside = ufl.inner(ufl.curl(u), ufl.curl(v)), ufl.inner(ufl.dot(u, tangent), ufl.dot(v, tangent))
    form = fem.form((inside - k * k * ufl.inner(u, v)) * ufl.dx - 1j * k * outside * ufl.ds)
    matrix = fem.petsc.assemble_matrix(form)
    matrix.assemble()
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_matrix((values, columns, starts))
