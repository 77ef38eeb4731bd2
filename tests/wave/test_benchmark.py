"""The benchmark runs, checks residuals and reports failures. No time is judged."""
import json
import os
import subprocess
import sys
import unittest
from pathlib import Path

from program import ProgramTest

BENCHMARK = Path(__file__).resolve().parents[2] / "src" / "apps" / "bench" / "benchmark.py"


class Benchmark(ProgramTest):
    def benchmark(self, arguments, status=0, petsc_options=""):
        """The rows of its JSON file."""
        run = subprocess.run([sys.executable, BENCHMARK, *arguments.split(), "--json", "rows.json", "--program",
                              os.environ["FPM_MEASURE"], "--mpiexec", os.environ["FPM_MPIEXEC"]], cwd=self.folder,
                             env={**os.environ, "PETSC_OPTIONS": petsc_options}, text=True, capture_output=True,
                             timeout=240)
        self.assertEqual(run.returncode, status, run.stdout + run.stderr)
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

    @unittest.skipUnless("FPM_DATA_DIR" in os.environ, "FPM_DATA_DIR is not set")
    def test_phases(self):
        rows = self.benchmark("phases --shrink 10 --repeats 1")
        self.assertEqual(len(rows), 6)
        for row in rows.values():
            self.assertRegex(row["cells"][-1], r"^\d+% of \d+$")

    @unittest.skipUnless("FPM_DATA_DIR" in os.environ, "FPM_DATA_DIR is not set")
    def test_families_of_matrices(self):
        rows = self.benchmark("meshes --shrink 10 --repeats 2 --systems . --rows masked wide elastic yee")
        rows.update(self.benchmark("cubes --shrink 4 --systems . --rows cube27/*"))
        self.assertEqual(rows["elastic"]["measurements"][0]["runs"][0]["unknowns"], 2 * 30 * 90)
        self.assertRegex(rows["yee"]["cells"][5], r"^\S+ \(\S+ to \S+\)$")
        for row in rows.values():
            for measurement in row["measurements"]:
                self.assertLessEqual(measurement["runs"][0]["first"]["residual"], 1e-7)

    @unittest.skipUnless("FPM_DATA_DIR" in os.environ, "FPM_DATA_DIR is not set")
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
