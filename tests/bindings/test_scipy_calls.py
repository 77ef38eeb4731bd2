"""splu, spsolve and factorized beside SciPy's."""
import copy
import pickle
import unittest
import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from petsc_fpm import factorized, splu, spsolve
from problems import distance, helmholtz, random

A = helmholtz(70, 60)
N = A.shape[0]
SMALL = helmholtz(9, 8)


class Case(unittest.TestCase):
    def assert_same(self, ours, theirs, tolerance=1e-10):
        self.assertEqual((type(ours), ours.shape, ours.dtype), (type(theirs), theirs.shape, theirs.dtype))
        if sparse.issparse(ours):
            ours, theirs = ours.toarray(), theirs.toarray()
        self.assertLess(distance(ours, theirs), tolerance)


class Answers(Case):
    def test_each_transpose_of_real_and_complex_systems_in_2d_and_3d(self):
        for sizes in (70, 60), (17, 16, 15):
            for dtype in complex, float:
                matrix = helmholtz(*sizes, absorbing=dtype is complex)
                ours, theirs = splu(matrix), linalg.splu(matrix)
                self.assertEqual(ours.shape, theirs.shape)
                for trans, operator in ("N", matrix), ("T", matrix.T), ("H", matrix.conj().T):
                    for columns in (), (1,), (11,):
                        with self.subTest(sizes=sizes, dtype=dtype, trans=trans, columns=columns):
                            b = random(matrix.shape[0], *columns, dtype=dtype)
                            x = ours.solve(b, trans)
                            self.assert_same(x, theirs.solve(b, trans))
                            self.assertLess(distance(operator @ x, b), 1e-11)
                            self.assertIn(ours.statistics.path, ("plain", "accelerated"))
                self.assertEqual(ours.statistics.merge, "maps" if len(sizes) == 2 else "fronts")

    def test_the_arguments_of_scipy(self):
        b = random(N)
        x = linalg.spsolve(A, b)
        self.assert_same(splu(A, "MMD_AT_PLUS_A", 0.1, 1, 8, {"SymmetricMode": True}).solve(rhs=b, trans="N"), x)
        self.assert_same(spsolve(A=A, b=b, permc_spec="COLAMD", use_umfpack=False), x)
        self.assert_same(factorized(A)(b), x)

    def test_every_format(self):
        b = random(72)
        x = linalg.spsolve(SMALL, b)
        for form in "csr", "csc", "coo", "bsr", "dia", "lil", "dok":
            self.assert_same(spsolve(SMALL.asformat(form), b), x)
            self.assert_same(spsolve(getattr(sparse, f"{form}_array")(SMALL), b), x)
        self.assert_same(spsolve(SMALL.toarray().tolist(), b.tolist()), x)

    def test_duplicates_unsorted_rows_and_strided_arrays_are_read_and_left_alone(self):
        b = np.repeat(random(N), 2)[::2]
        b.flags.writeable = False
        for kind in sparse.csr_matrix, sparse.csc_matrix:
            plain = kind(A)
            order = np.concatenate([np.tile(np.arange(*ends)[::-1], 2) for ends in zip(plain.indptr, plain.indptr[1:])])
            messy = kind(plain)
            self.assertTrue(messy.has_canonical_format)  # and SciPy remembers that
            messy.data = np.repeat(plain.data[order] / 2, 2)[::2]
            messy.indices, messy.indptr = plain.indices[order].astype(np.int64), 2 * plain.indptr.astype(np.int64)
            before = copy.deepcopy((messy.data, messy.indices, messy.indptr))
            self.assert_same(spsolve(messy, b), linalg.spsolve(A, b.copy()))
            for old, new in zip(before, (messy.data, messy.indices, messy.indptr)):
                np.testing.assert_array_equal(old, new)
        block = random(N, 6)[::-1, ::2]
        self.assert_same(splu(A).solve(block), linalg.splu(A).solve(block))

    def test_the_type_of_the_answer(self):
        matrix = sparse.csc_matrix(np.diag(np.arange(4, 12)) + np.eye(8, k=1, dtype=int))
        types = np.float32, np.float64, np.complex64, np.complex128, np.int64
        for of_matrix in types:
            for of_b in types:
                with self.subTest(matrix=of_matrix, b=of_b):
                    b = (np.arange(8) * (1 + 2j if np.dtype(of_b).kind == "c" else 1)).astype(of_b)
                    self.assert_same(spsolve(matrix.astype(of_matrix), b),
                                     linalg.spsolve(matrix.astype(of_matrix), b, use_umfpack=False), 1e-6)

    def test_the_shape_of_the_answer(self):
        sources = sparse.random(72, 40, 0.1, "csc", random_state=0)
        for b in random(72, 1), random(72, 3), sources[:, 0], sources:
            self.assert_same(spsolve(SMALL, b), linalg.spsolve(SMALL, b))
        self.assertEqual(splu(SMALL).solve(np.zeros((72, 0))).shape, (72, 0))
        self.assertEqual(spsolve(sparse.csc_matrix((0, 0)), np.zeros(0)).shape, (0,))
        np.testing.assert_allclose(spsolve(sparse.csc_matrix([[4.0]]), [2]), [0.5])
        np.testing.assert_array_equal(splu(SMALL).solve(np.zeros(72)), 0)

    def test_the_factors_outlast_changes_to_the_matrix(self):
        matrix, b = A.tocsr(), random(N)
        factor = splu(matrix)
        matrix.data[:] = 0
        self.assertLess(distance(A @ factor.solve(b), b), 1e-11)


class Loops(Case):
    def test_a_local_change_is_factored_locally(self):
        matrix, b = helmholtz(200, 160), random(32000)
        factor = splu(matrix)
        for step in range(1, 4):
            changed = matrix + sparse.diags(0.1 * step * (np.arange(32000) // 10 == 1000))
            factor.refactor(changed)
            self.assertLess(distance(changed @ factor.solve(b), b), 1e-11)
        of = factor.statistics
        self.assertEqual((of.path, of.reason, of.partition, of.precision), ("plain", "", "grid", "single"))
        self.assertEqual((of.setups, of.local_setups, of.solves), (4, 2, 4))
        self.assertTrue(0 < of.solve_flops < of.setup_flops and 0 < of.factor_bytes < of.bytes)

    def test_a_new_pattern_and_a_new_type(self):
        factor, b = splu(A), random(N, dtype=float)
        for matrix in helmholtz(60, 70), helmholtz(42, 100, absorbing=False), A:
            factor.refactor(matrix)
            self.assert_same(factor.solve(b), linalg.splu(matrix).solve(b))
        self.assertRaises(ValueError, factor.refactor, SMALL)

    def test_a_response(self):
        for matrix, weight in (A, 1 + 2j), (helmholtz(70, 60, absorbing=False), 2):
            identity = sparse.identity(N, format="csr")
            sources, receivers = weight * identity[:, 140:170], weight * identity[N - 200:N - 160]
            exact = receivers @ linalg.splu(matrix).solve(sources.toarray())
            factor = splu(matrix)
            for rtol in 1e-3, 1e-9:
                self.assert_same(factor.response(sources, receivers, rtol), exact, rtol)
        self.assertRaises(ValueError, factor.response, receivers, sources)
        self.assertRaisesRegex(ValueError, "tolerance", factor.response, sources, receivers, 2)


class Errors(Case):
    def test_they_are_those_of_scipy(self):
        real = SMALL.real.copy()
        for error, call in ((ValueError, lambda of: of[0](SMALL[:, 1:])),
                            (ValueError, lambda of: of[1](SMALL[:, 1:], np.ones(72))),
                            (ValueError, lambda of: of[1](SMALL, np.ones(71))),
                            (ValueError, lambda of: of[0](SMALL).solve(np.ones(71))),
                            (ValueError, lambda of: of[0](SMALL).solve(np.ones((72, 2, 2)))),
                            (ValueError, lambda of: of[0](SMALL).solve(np.ones(72), "C")),
                            (TypeError, lambda of: of[0](real).solve(random(72))),
                            (TypeError, lambda of: pickle.dumps(of[0](SMALL)))):
            self.assertRaises(error, call, (linalg.splu, linalg.spsolve))
            self.assertRaises(error, call, (splu, spsolve))

    def test_an_index_out_of_range(self):
        for matrix in SMALL.tocsr(), SMALL.copy():
            matrix.indices[5] = 72
            self.assertRaises(ValueError, splu, matrix)

    def test_singular_matrices(self):
        empty_row, with_nan, twice = A.tolil(), A.copy(), sparse.csc_matrix(np.ones((2, 2)))
        empty_row[7, :] = 0
        with_nan.data[7] = np.nan
        free = csgraph.laplacian((abs(A + A.T) > 0).astype(float))
        for matrix in empty_row, with_nan, twice, free, sparse.csc_matrix((5, 5)):
            self.assertRaisesRegex(RuntimeError, "singular", splu, matrix)
            with self.assertWarns(linalg.MatrixRankWarning):
                self.assertTrue(np.isnan(spsolve(matrix, random(matrix.shape[0]))).all())

    def test_a_failed_refactorization_gives_no_answer_and_can_be_repaired(self):
        factor, b = splu(A), random(N)
        self.assertRaises(RuntimeError, factor.refactor, A * np.nan)
        self.assertRaises(RuntimeError, factor.solve, b)
        factor.refactor(2 * A)
        self.assertLess(distance(2 * A @ factor.solve(b), b), 1e-11)

    def test_nan_stays_in_its_column(self):
        b = random(N, 3)
        b[5, 1] = np.nan
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            x = splu(A).solve(b)
        self.assertTrue(np.isnan(x[:, 1]).all())
        self.assertLess(distance(A @ x[:, ::2], b[:, ::2]), 1e-11)


if __name__ == "__main__":
    unittest.main()
