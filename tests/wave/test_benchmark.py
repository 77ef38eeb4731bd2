"""The benchmark runs, checks residuals and reports failures. No time is judged."""
import json
import os
import subprocess
import sys
import unittest
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from program import ProgramTest

BENCHMARK = Path(__file__).resolve().parents[2] / "src" / "apps" / "bench" / "benchmark.py"
PEERS = Path(os.environ["FPM_MEASURE"]).with_name("peers")
DOLFINX = Path("/usr/lib/petscdir/petsc-complex/lib/python3/dist-packages/dolfinx")

# In place of MUMPS's driver, with seconds, bytes and a residual for each way. The best figures have a wrong answer.
MOCK_DRIVER = """
import json, sys
time, size, residual = {"5 0 0": (300, 9e9, 1e-9), "5 1e-4 0": (200, 8e9, 1e-9), "5 1e-4 1": (400, 7e9, 1e-9),
                        "5 1e-3 0": (100, 6e9, 1e-3)}[" ".join(sys.argv[4:])]
print(json.dumps({"setup": {"seconds": time - 1}, "first": {"seconds": 1, "iterations": 2, "residual": residual},
                  "solver_bytes": size, "converged": True, "unused_options": ""}))
"""


class Benchmark(ProgramTest):
    def benchmark(self, arguments, status=0, petsc_options=""):
        """The rows of its JSON file. What it printed is kept in self.printed."""
        run = subprocess.run([sys.executable, BENCHMARK, *arguments.split(), "--json", "rows.json", "--program",
                              os.environ["FPM_MEASURE"], "--mpiexec", os.environ["FPM_MPIEXEC"]], cwd=self.folder,
                             env={**os.environ, "PETSC_OPTIONS": petsc_options}, text=True, capture_output=True,
                             timeout=240)
        self.printed = run.stdout + run.stderr
        self.assertEqual(run.returncode, status, self.printed)
        rows = json.loads((self.folder / "rows.json").read_text())["rows"]
        for row in rows.values():
            self.assertIn("| " + " | ".join(row["cells"]), run.stdout)
        return rows

    def test_smoke(self):
        rows = self.benchmark("smoke")
        self.assertLessEqual({"solve", "row-scaled", "memory", "further", "block", "ranks", "nine-point"}, set(rows))
        runs = [run for row in rows.values() for measurement in row["measurements"] for run in measurement["runs"]]
        self.assertEqual(len(runs), 2 * len(rows))
        for solve in "first", "further", "dense", "block":
            self.assertLessEqual(max(run[solve]["residual"] for run in runs if solve in run), 1e-7)
        ours = rows["solve"]["measurements"][0]["runs"][0]
        self.assertGreater(ours["setup"]["events"]["FPMLeaves"]["flops"], 0)
        self.assertEqual(rows["ranks"]["measurements"][0]["runs"][0]["ranks"], 2)

    def test_phases(self):
        rows = self.benchmark("phases --shrink 10 --repeats 1")
        self.assertEqual(len(rows), 6)
        for row in rows.values():
            self.assertRegex(row["cells"][-1], r"^\d+% of \d+$")

    def test_families_of_matrices(self):
        rows = self.benchmark("meshes --shrink 10 --repeats 2 --systems . --rows masked wide elastic yee")
        self.assertEqual(rows["elastic"]["measurements"][0]["runs"][0]["unknowns"], 2 * 30 * 90)
        self.assertRegex(rows["yee"]["cells"][5], r"^\S+ \(\S+ to \S+\)$")
        for row in rows.values():
            for measurement in row["measurements"]:
                self.assertLessEqual(measurement["runs"][0]["first"]["residual"], 1e-7)

    def race(self, arguments, **options):
        return self.benchmark(f"peers --repeats 1 --systems . --data . {arguments}", **options)

    def assert_every_way_solved(self, rows):
        for row in rows.values():
            for measurement in row["measurements"]:
                self.assertLessEqual(measurement["runs"][0]["first"]["residual"], 1e-7, measurement["command"])

    def test_peers_that_are_missing_are_named(self):
        rows = self.race("--shrink 4 --peers nowhere --rows cube7 cube27 yee3")
        self.assertRegex(self.printed, "mumps is missing.*get-peers.*\n.*pardiso is missing")
        self.assertIn("A generated medium stands in for marmousi", self.printed)
        self.assert_every_way_solved(rows)
        _, theirs = rows["yee3"]["measurements"]
        self.assertEqual((theirs["solver"], theirs["runs"][0]["unknowns"]), ("petsc-mumps", 3 * 12 * 12 * 6))
        self.assertEqual(rows["yee3"]["cells"][5:7], ["-", "-"])

    @unittest.skipUnless(DOLFINX.exists() and find_spec("gmsh"), "this needs Debian's DOLFINx and Gmsh")
    def test_tetrahedra_are_merged_by_fronts_on_one_thread(self):
        rows = self.race("--shrink 3 --peers nowhere --rows room --ways pardiso*", petsc_options="-ksp_view")
        self.assert_every_way_solved(rows)
        self.assertRegex(self.printed, r"(?s)merges: fronts.*fronts: (\d+), of which \1 real.*threads of a rank: 1\b")

    def test_the_best_peers_with_a_right_answer_count(self):
        (self.folder / "mumps").write_text(f"#!{sys.executable}{MOCK_DRIVER}")
        (self.folder / "mumps").chmod(0o755)
        rows = self.race("--shrink 8 --peers . --rows cube7 --ways mumps-metis mumps-blr? mumps-lean4")
        cells, ours = rows["cube7"]["cells"], rows["cube7"]["measurements"][0]["runs"][0]
        self.assertEqual([cells[5], cells[10], cells[12]], ["200 s, mumps-blr4", "7000 MB, mumps-lean4", "mumps-blr3"])
        self.assertEqual(cells[6], f"{200 / (ours['setup']['seconds'] + ours['first']['seconds']):.3g}")
        self.assertEqual(self.race("--stored --docs ."), rows)
        self.assertTrue((self.folder / "leads.png").read_bytes().startswith(b"\x89PNG"))

    @unittest.skipUnless((PEERS / "mumps").exists(), "get-peers has not been run")
    def test_the_drivers_of_the_peers(self):
        rows = self.race(f"--shrink 8 --peers {PEERS} --rows grid yee3")
        self.assertIn("mumps-lean3", [measurement["solver"] for measurement in rows["yee3"]["measurements"]])
        self.assert_every_way_solved(rows)
        rows = self.benchmark(f"solves --repeats 1 --systems . --data . --shrink 8 --peers {PEERS} --rows yee3")
        for measurement in rows["yee3"]["measurements"]:
            self.assertLessEqual(measurement["runs"][0]["block"]["residual"], 1e-7)

    def test_further_solves_and_cores(self):
        common = "--repeats 1 --systems . --data . --shrink 3 --peers nowhere --rows cube7"
        run, = self.benchmark(f"solves {common}")["cube7"]["measurements"][0]["runs"]
        self.assertEqual(run["block"]["sources"], 32)
        for solve in "further", "block":
            self.assertTrue(0 < run[solve]["residual"] <= 1e-7)
        self.assert_every_way_solved(self.benchmark(f"cores {common}", petsc_options="-ksp_view"))
        self.assertIn("threads of a rank: 2", self.printed)

    def test_a_public_matrix_that_is_missing_is_named(self):
        (self.folder / "matrices").mkdir()
        np.savez(self.folder / "matrices/cev_mim.npz", data=[2j, 3], indices=[0, 1], indptr=[0, 1, 2], b=[1, 1])
        rows = self.benchmark("public --repeats 1 --systems . --data . --rows cev_mim cev_mf3")
        self.assertEqual(list(rows), ["cev_mim"])
        self.assertIn("cev_mf3 is left out", self.printed)

    def test_loops(self):
        rows = self.benchmark("loops --shrink 10 --repeats 1")
        for name in "schur", "sparse":
            for measurement in rows[name]["measurements"]:
                self.assertLessEqual(measurement["runs"][0]["response"]["error"], 1e-4)
        local, whole = (measurement["runs"][0] for measurement in rows["local"]["measurements"])
        self.assertLessEqual(local["changed"]["residual"], 1e-7)
        self.assertLess(*(run["again"]["events"]["FPMLeaves"]["flops"] for run in (local, whole)))

    def test_every_compared_solver_converges(self):
        rows = self.benchmark("compare --shrink 4 --rows constant/300x100/*")
        self.assertEqual([name.split("/")[-1] for name in rows], ["fpm", "pml", "sweep", "mumps", "asm"])
        for row in rows.values():
            self.assertLessEqual(row["measurements"][0]["runs"][0]["first"]["residual"], 1e-7)

    def test_compare_keeps_other_rows_and_the_rest_of_the_page(self):
        page = self.folder / "comparison.md"
        page.write_text("Before\n<!-- begin benchmark table -->\nstale\n<!-- end benchmark table -->\nAfter\n")
        self.benchmark("compare --shrink 5 --rows layers/300x100/mumps")
        rows = self.benchmark("compare --shrink 5 --rows layers/300x100/asm --repeats 2 --docs .")
        self.assertEqual(list(rows), ["layers/300x100/mumps", "layers/300x100/asm"])
        self.assertEqual(len(rows["layers/300x100/asm"]["measurements"][0]["runs"]), 2)
        self.assertRegex(page.read_text(), r"(?s)^Before\n<!--[^\n]*\n\| model.*MUMPS.*ASM.*-->\nAfter\n$")
        self.assertTrue((self.folder / "comparison.png").read_bytes().startswith(b"\x89PNG"))

    def test_a_wrong_answer_is_not_timed(self):
        # GMRES believes that it has converged, at a true residual of about 1e-3.
        rows = self.benchmark("compare --shrink 5 --rows layers/300x100/asm", petsc_options="-ksp_atol 1e-7")
        self.assertIn("did not converge", rows["layers/300x100/asm"]["cells"][-1])

    def test_an_ignored_option_is_a_failure(self):
        rows = self.benchmark("compare --shrink 5 --rows layers/300x100/mumps", 1, petsc_options="-mat_no_such_thing")
        self.assertIn("-mat_no_such_thing", rows["layers/300x100/mumps"]["cells"][-1])


if __name__ == "__main__":
    unittest.main()
