"""Finite element systems, as DOLFINx assembles them on Gmsh's meshes. It needs both, on a complex PETSc."""
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Callable

import gmsh  # type: ignore[import]
import ufl  # type: ignore[import]
from dolfinx import fem, mesh  # type: ignore[import]
from dolfinx.fem import petsc  # type: ignore[import]
from mpi4py import MPI
from scipy import sparse  # type: ignore[import]

FINEST_BY_GMSH = 500  # finer meshes are refined from coarser ones, which takes far less time

# These have changed their names between DOLFINx 0.5 and 0.10.
gmshio = import_module("dolfinx.io.gmsh" if find_spec("dolfinx.io.gmsh") else "dolfinx.io.gmshio")
function_space = getattr(fem, "functionspace", fem.FunctionSpace)


def body_with_hole(dimension: int, cells: float) -> Any:
    """A plate of 3 by 1, or a block of 1.5 by 1 by 1 with a bore, with so many cells along its height."""
    if cells > FINEST_BY_GMSH:
        coarse = body_with_hole(dimension, cells / 2)
        coarse.topology.create_entities(1)
        fine = mesh.refine(coarse)
        return fine[0] if isinstance(fine, tuple) else fine
    gmsh.initialize()
    for option, value in ("General.Terminal", 0), ("Mesh.MeshSizeMax", 1 / cells):
        gmsh.option.setNumber(option, value)
    shapes = gmsh.model.occ
    if dimension == 2:
        body, hole = shapes.addRectangle(0, 0, 0, 3, 1), shapes.addDisk(1, 0.5, 0, 0.1, 0.1)
    else:
        body, hole = shapes.addBox(0, 0, 0, 1.5, 1, 1), shapes.addCylinder(0.5, 0, 0.5, 0, 0.4, 0, 0.1)
    shapes.cut([(dimension, body)], [(dimension, hole)])
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(dimension, [body])
    gmsh.model.mesh.generate(dimension)
    result = gmshio.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0, gdim=dimension)[0]
    gmsh.finalize()
    return result


def assemble(element: tuple[str, int], dimension: int, cells: int, wavenumber: Callable[[Any, Any], Any],
             absorbing: bool) -> Any:
    """Helmholtz for Lagrange elements and curl-curl for others. The boundary has an impedance condition, or is hard."""
    domain = body_with_hole(dimension, cells)
    k = fem.Function(function_space(domain, ("DG", 0)))
    k.interpolate(lambda points: wavenumber((points[0] + 1.5 * points[2]) / 3, points[1]))
    space = function_space(domain, element)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    if element[0] == "Lagrange":
        inside, outside = ufl.inner(ufl.grad(u), ufl.grad(v)), ufl.inner(u, v)
    else:
        normal = ufl.FacetNormal(domain)
        inside = ufl.inner(ufl.curl(u), ufl.curl(v))
        outside = ufl.inner(u, v) - ufl.inner(ufl.dot(u, normal), ufl.dot(v, normal))
    form = (inside - k * k * ufl.inner(u, v)) * ufl.dx
    matrix = petsc.assemble_matrix(fem.form(form - 1j * k * outside * ufl.ds if absorbing else form))
    matrix.assemble()
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_matrix((values, columns, starts))
