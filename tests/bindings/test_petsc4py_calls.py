"""The package with petsc4py, whose PETSc has started before the package is imported."""
import re
import unittest
from pathlib import Path

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse import linalg

import petsc_fpm
from problems import distance, helmholtz, random

SCALAR = complex if np.dtype(PETSc.ScalarType).kind == "c" else float
A = helmholtz(70, 60, absorbing=SCALAR is complex)


def distributed(matrix):
    result = PETSc.Mat().createAIJ(matrix.shape)
    result.setUp()
    rows = sparse.csr_matrix(matrix)[slice(*result.getOwnershipRange())].sorted_indices()
    result.setPreallocationCSR((rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data))
    result.assemble()
    return result


def solver(pc_type="fpm"):
    petsc_fpm.register()
    ksp = PETSc.KSP().create()
    ksp.setOperators(distributed(A))
    ksp.setType("preonly")
    ksp.getPC().setType(pc_type)
    return ksp


class Calls(unittest.TestCase):
    def test_a_solve_beside_splu(self):
        ksp, b = solver(), random(A.shape[0], dtype=SCALAR)
        x, source = ksp.getOperators()[0].createVecs()
        own = slice(*source.getOwnershipRange())
        source.array[:] = b[own]
        ksp.solve(source, x)
        exact = linalg.spsolve(A, b)
        self.assertLess(distance(x.array, exact[own]), 1e-10)
        self.assertLess(distance(petsc_fpm.spsolve(A, b), exact), 1e-10)
        self.assertEqual(petsc_fpm.PCFPM(ksp).grid, (70, 60))
        self.assertEqual(petsc_fpm.PCFPM(ksp).statistics.path, "plain")
        self.assertGreater(petsc_fpm.PCFPM(ksp).estimate_memory(), 1e4)

    def test_every_setting_comes_back(self):
        for calls, settings in (
                (petsc_fpm.PCFPM(solver()),
                 dict(grid=(70, 60), partition="graph", leaf_size=17, leaf_solver="ksp", tol=1e-7, precision="double",
                      local_setup=False, warn=False, transmission="pml", overlap=3, pml_width=5, exchange="series",
                      series_tolerances=(1e-9, 77), merge="fronts", threads=3)),
                (petsc_fpm.PCSweep(solver("sweep").getPC()),
                 dict(grid=(70, 60), axis="y", slab_thickness=9, pml_width=5, pml_strength=7.5, damping=0.5))):
            for name, value in settings.items():
                self.assertNotEqual(getattr(calls, name), value)
                setattr(calls, name, value)
            self.assertEqual({name: getattr(calls, name) for name in settings}, settings)

    def test_every_call_of_the_header_is_bound(self):
        header = Path(__file__).parents[2].joinpath("include/fpm.h").read_text()
        for kind, name in re.findall(r"PetscErrorCode (PCFPM|PCSweep)(\w+)\(", header):
            known = {attribute.replace("_", "") for attribute in dir(getattr(petsc_fpm, kind))}
            self.assertTrue({name.lower(), re.sub("^[GS]et", "", name).lower()} & known, kind + name)

    def test_a_response(self):
        identity = sparse.identity(A.shape[0], format="csr")
        sources, receivers = identity[:, 140:170], identity[4000:4040]
        calls = petsc_fpm.PCFPM(solver())
        response = calls.compute_response(distributed(sources), distributed(receivers), 1e-3)
        exact = receivers @ linalg.splu(A).solve(sources.toarray())
        self.assertEqual(response.refcount, 1)
        error = np.linalg.norm(response.getDenseArray() - exact[slice(*response.getOwnershipRange())])
        self.assertLess(error, 1e-3 * np.linalg.norm(exact))
        self.assertTrue(0 < calls.response_error < 1e-3)

    @unittest.skipUnless(SCALAR is complex, "the maps are complex")
    def test_the_tree(self):
        calls = petsc_fpm.PCFPM(solver())
        self.assertEqual([calls.block_count(calls.levels - level) for level in (1, 2)], [1, 2])
        self.assertEqual(calls.exchange_count(1), 0)
        matrix, rows = calls.create_trace_map(0, 0)
        self.assertEqual(matrix.size, (rows.size, rows.size))
        self.assertGreater(min(matrix.norm(), calls.create_exchange_map(1, 0).norm()), 0)

    def test_errors(self):
        calls = petsc_fpm.PCFPM(solver())
        self.assertRaises(PETSc.Error, setattr, calls, "tol", -1)
        self.assertRaises(ValueError, setattr, calls, "precision", "half")
        self.assertRaises(AttributeError, setattr, calls, "tolerance", 1e-3)
        self.assertRaises(TypeError, calls.compute_response, A, A)
        self.assertRaises(ValueError, petsc_fpm.PCFPM, PETSc.PC())
        self.assertRaises(PETSc.Error, getattr, petsc_fpm.PCFPM(solver("jacobi")), "statistics")


if __name__ == "__main__":
    unittest.main()
