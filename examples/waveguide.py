"""A DOLFINx code in 3D that knows nothing of fpm: Maxwell's equations in a metal waveguide, on edge elements. Try

    python3 waveguide.py -dll_append /path/to/libfpm.so -ksp_type preonly -pc_type fpm [-cells 16 -wavenumber 12]

The TE10 mode meets a dielectric that fills the guide from z = 0 on. It prints how far the field is from the exact one.
"""
import sys
from typing import Any

import petsc4py  # type: ignore[import]

petsc4py.init(sys.argv)  # before DOLFINx imports PETSc, so that it sees -dll_append
import numpy as np  # noqa: E402
import ufl  # type: ignore[import]  # noqa: E402
from dolfinx import fem, mesh  # type: ignore[import]  # noqa: E402
from dolfinx.fem import petsc  # type: ignore[import]  # noqa: E402
from mpi4py import MPI  # noqa: E402
from petsc4py import PETSc  # noqa: E402

WIDTH, HEIGHT, HALF_LENGTH = 1.0, 0.75, 0.5
PERMITTIVITY = 2.25

# This has changed its name between DOLFINx 0.5 and 0.10.
function_space = getattr(fem, "functionspace", fem.FunctionSpace)


def on_walls(points: Any) -> Any:
    return np.isclose(points[0], 0) | np.isclose(points[0], WIDTH) | np.isclose(points[1], 0) \
        | np.isclose(points[1], HEIGHT)


def norm(field: Any) -> float:
    square = fem.assemble_scalar(fem.form(ufl.inner(field, field) * ufl.dx(degree=5)))
    return float(np.sqrt(MPI.COMM_WORLD.allreduce(square.real)))


def main() -> None:
    k, cells = PETSc.Options().getReal("wavenumber", 6), PETSc.Options().getInt("cells", 8)
    counts = [round(cells * WIDTH), round(cells * HEIGHT), 2 * round(cells * HALF_LENGTH)]
    guide = mesh.create_box(MPI.COMM_WORLD, np.array([[0, 0, -HALF_LENGTH], [WIDTH, HEIGHT, HALF_LENGTH]]), counts)
    space = function_space(guide, ("N1curl", 2))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    (x, _, z), normal = ufl.SpatialCoordinate(guide), ufl.FacetNormal(guide)

    # The mode's propagation constants in the two halves.
    constants = [np.sqrt(k**2 * permittivity - (np.pi / WIDTH)**2 + 0j) for permittivity in (1, PERMITTIVITY)]
    number, air, filled = (fem.Constant(guide, PETSc.ScalarType(value)) for value in (k, *constants))
    beyond = ufl.conditional(ufl.real(z) > 0, 1, 0)
    mode = ufl.as_vector([0, ufl.sin(np.pi * x / WIDTH), 0])
    incident = (1 - beyond) * mode * ufl.exp(1j * air * z)

    # Each end lets the mode out, and the first also feeds it in. On the walls the tangential field is zero.
    def tangential(f: Any) -> Any:
        return ufl.inner(ufl.cross(normal, f), ufl.cross(normal, v)) * ufl.ds(degree=4)

    inside = ufl.inner(ufl.curl(u), ufl.curl(v)) - number**2 * (1 + (PERMITTIVITY - 1) * beyond) * ufl.inner(u, v)
    a = inside * ufl.dx + tangential(-1j * (air + (filled - air) * beyond) * u)
    b = tangential(-2j * air * incident)
    faces = mesh.locate_entities_boundary(guide, 2, on_walls)
    faces = faces[on_walls(mesh.compute_midpoints(guide, 2, faces).T)]  # a face of an end can touch two walls
    walls = [fem.dirichletbc(fem.Function(space), fem.locate_dofs_topological(space, 2, faces))]

    matrix, source = petsc.assemble_matrix(fem.form(a), bcs=walls), petsc.assemble_vector(fem.form(b))
    matrix.assemble()
    source.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    petsc.set_bc(source, walls)
    solver = PETSc.KSP().create(guide.comm)
    solver.setOperators(matrix)
    solver.setFromOptions()
    solution = matrix.createVecRight()
    solver.solve(source, solution)
    residual = (source - matrix * solution).norm() / source.norm()

    field = fem.Function(space)
    field.x.array[:solution.local_size] = solution.array
    field.x.scatter_forward()
    reflection = (air - filled) / (air + filled)
    reflected = reflection * (1 - beyond) * mode * ufl.exp(-1j * air * z)
    transmitted = (1 + reflection) * beyond * mode * ufl.exp(1j * filled * z)
    size, error = norm(field), norm(field - (incident + reflected + transmitted))
    PETSc.Sys.Print(f"unknowns {solution.size} norm {size:.12f} residual {residual:.1e} error {error / size:.1e}")


if __name__ == "__main__":
    main()
