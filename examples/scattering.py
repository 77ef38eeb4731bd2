"""A DOLFINx code that knows nothing of fpm: a plane wave meets a hard cylinder, on a Gmsh mesh. Try

    python3 scattering.py -dll_append /path/to/libfpm.so -ksp_type preonly -pc_type fpm [-wavenumber 60]

It prints how far the scattered field is from the analytic series.
"""
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import petsc4py  # type: ignore[import]

petsc4py.init(sys.argv)  # before DOLFINx imports PETSc, so that it sees -dll_append
import gmsh  # type: ignore[import]  # noqa: E402
import numpy as np  # noqa: E402
import ufl  # type: ignore[import]  # noqa: E402
from dolfinx import fem  # type: ignore[import]  # noqa: E402
from dolfinx.fem import petsc  # type: ignore[import]  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402
from scipy.special import h1vp, hankel1, jvp  # type: ignore[import]  # noqa: E402

RADIUS, OUTER = 0.25, 1.0

# These have changed their names between DOLFINx 0.5 and 0.10.
gmshio = import_module("dolfinx.io.gmsh" if find_spec("dolfinx.io.gmsh") else "dolfinx.io.gmshio")
function_space = getattr(fem, "functionspace", fem.FunctionSpace)


def ring_mesh(spacing: float) -> Any:
    """Curved triangles between the cylinder and the outer circle."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    if MPI.COMM_WORLD.rank == 0:
        outer, inner = (gmsh.model.occ.addDisk(0, 0, 0, radius, radius) for radius in (OUTER, RADIUS))
        gmsh.model.occ.cut([(2, outer)], [(2, inner)])
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [outer])
        gmsh.option.setNumber("Mesh.MeshSizeMax", spacing)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(2)
    return gmshio.model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)[0]


def series(k: float, points: Any) -> Any:
    """The scattered field, -sum_n i^n J_n'(ka) / H_n'(ka) H_n(kr) exp(in theta)."""
    r, theta = np.hypot(points[0], points[1]), np.arctan2(points[1], points[0])
    return -sum((2 if n else 1) * 1j**n * jvp(n, k * RADIUS) / h1vp(n, k * RADIUS) * hankel1(n, k * r)
                * np.cos(n * theta) for n in range(int(k * RADIUS) + 15))


def main() -> None:
    k = PETSc.Options().getReal("wavenumber", 24)
    mesh = ring_mesh(1.2 / k)
    space = function_space(mesh, ("Lagrange", 3))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    x, normal = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
    number = fem.Constant(mesh, PETSc.ScalarType(k))
    far = ufl.conditional(ufl.real(ufl.dot(x, x)) > RADIUS * OUTER, 1, 0)

    # Bayliss and Turkel's second condition lets the waves out. On the cylinder, the total field has no normal slope.
    def along(f: Any) -> Any:
        return f.dx(0) * normal[1] - f.dx(1) * normal[0]

    bend = 1 / (2 * (1 / OUTER - 1j * number))
    absorbing = (1 / (2 * OUTER) - 1j * number - bend / (4 * OUTER**2)) * ufl.inner(u, v)
    absorbing += bend * ufl.inner(along(u), along(v))
    a = (ufl.inner(ufl.grad(u), ufl.grad(v)) - number**2 * ufl.inner(u, v)) * ufl.dx + far * absorbing * ufl.ds
    b = -(1 - far) * ufl.inner(1j * number * normal[0] * ufl.exp(1j * number * x[0]), v) * ufl.ds

    matrix, source = petsc.assemble_matrix(fem.form(a)), petsc.assemble_vector(fem.form(b))
    matrix.assemble()
    source.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    solver = PETSc.KSP().create(mesh.comm)
    solver.setOperators(matrix)
    solver.setFromOptions()
    field, exact = matrix.createVecs()
    solver.solve(source, field)

    analytic = fem.Function(space)
    analytic.interpolate(lambda points: series(k, points))
    exact.array[:] = analytic.x.array[:exact.local_size]
    residual = (source - matrix * field).norm() / source.norm()
    PETSc.Sys.Print(f"unknowns {field.size} norm {field.norm():.12f} residual {residual:.1e} "
                    f"error {(field - exact).norm() / exact.norm():.1e}")


if __name__ == "__main__":
    main()
