"""The examples and PETSc's tutorials, run as a user would run them, against MUMPS, or else PETSc's LU."""
import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from importlib.util import find_spec

LOAD = f"-dll_append {os.environ['FPM_LIBRARY']}"
PACKAGE = "mumps" if os.environ["FPM_MUMPS"] == "1" else "petsc"
LU = f"-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type {PACKAGE}"
WAYS = ["-ksp_type preonly -pc_type fpm", "-ksp_type gmres -pc_type fpm -ksp_rtol 1e-13",
        "-ksp_type fpm -ksp_rtol 1e-11", "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type fpm"]


def numbers(name, output):
    return [float(text) for text in re.findall(rf"{name} +([-+.\deE]+)", output)]


class Examples(unittest.TestCase):
    def output(self, program, options="", ranks=1):
        path = os.environ.get(f"FPM_{program}")
        if not path:
            self.skipTest(f"this build has no {program.lower()}")
        launcher = [os.environ["FPM_MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
        interpreter = [sys.executable] if path.endswith(".py") else []
        return self.output_of([*launcher, *interpreter, path, *options.split()])

    def output_of(self, command):
        run = subprocess.run(command, text=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=120)
        self.assertEqual(run.returncode, 0, run.stderr)
        return run.stdout

    def assert_solved(self, output, reference):
        self.assertLess(max(numbers("residual", output)), 1e-10)
        for norm in numbers("norm", output):
            self.assertAlmostEqual(norm, numbers("norm", reference)[0], delta=1e-9 * norm)

    def assert_every_way_solves(self, program):
        reference = self.output(program, LU)
        for way, ranks in zip(WAYS, (1, 3, 2, 1)):
            with self.subTest(way=way, ranks=ranks):
                self.assert_solved(self.output(program, f"{LOAD} {way}", ranks), reference)

    def test_a_c_program(self):
        self.assert_every_way_solves("UNCHANGED")

    def test_a_python_program(self):
        self.assert_every_way_solves("UNCHANGED_PY")

    def test_a_fortran_program(self):
        self.assert_every_way_solves("UNCHANGED_FORTRAN")

    def test_the_fortran_module(self):
        for ranks in 1, 3:
            output = self.output("RECEIVERS", "-ksp_view", ranks)
            for setting in "grid 160 x 120 set-ups 1 plain T", "tolerance: 1e-06", "local set-up: off":
                self.assertIn(setting, output)
            self.assertTrue(0 < numbers("error", output)[-1] < 1e-4)
            self.assertTrue(0 < numbers("difference", output)[-1] < 1e-4)

    @unittest.skipUnless(find_spec("dolfinx") and find_spec("gmsh"), "this needs DOLFINx and Gmsh")
    def test_dolfinx_matches_the_analytic_series(self):
        reference = self.output("SCATTERING", LU)
        for ranks in 1, 2:
            output = self.output("SCATTERING", f"{LOAD} {WAYS[0]} -ksp_view", ranks)
            self.assertIn("partition: graph", output)
            self.assert_solved(output.splitlines()[-1], reference)
            self.assertLess(numbers("error", output)[-1], 1e-3)

    @unittest.skipUnless(find_spec("dolfinx"), "this needs DOLFINx")
    def test_maxwell_in_3d_matches_the_exact_mode(self):
        reference = self.output("WAVEGUIDE", LU)
        for ranks in 1, 2:
            output = self.output("WAVEGUIDE", f"{LOAD} {WAYS[0]} -ksp_view", ranks)
            self.assertIn("merges: fronts", output)
            self.assertRegex(output, "path: (plain|accelerated) passes")
            self.assert_solved(output.splitlines()[-1], reference)
            self.assertLess(numbers("error", output)[-1], 0.03)  # that of the mesh, which falls as h^2

    def test_getdp(self):
        example = os.environ.get("FPM_GETDP_EXAMPLE")
        if not (example and shutil.which("getdp") and shutil.which("gmsh")):
            self.skipTest("this needs Debian's real PETSc, getdp and gmsh")
        with tempfile.TemporaryDirectory() as folder:
            mesh = f"{folder}/disc.msh"
            self.output_of(["gmsh", "-2", f"{example}.geo", "-o", mesh])
            getdp = ["getdp", f"{example}.pro", "-msh", mesh, "-name", f"{folder}/disc", "-solve", "Scattering"]
            output = self.output_of([*getdp, *LOAD.split(), "-pc_type", "fpm", "-ksp_view"])
            self.assertIn("the real form [a -b; b a] of a complex system, interleaved", output)
            self.assert_solved(output[output.rindex("seconds"):], self.output_of(getdp).rsplit("seconds", 1)[1])

    def test_more_overlap_means_fewer_exchanges(self):
        output = self.output("THREE_LAYERS", ranks=2)
        self.assert_solved(output, self.output("THREE_LAYERS", LU))
        exchanges = numbers("exchanges", output)
        self.assertEqual(exchanges, sorted(exchanges, reverse=True))
        self.assertLess(2 * exchanges[-1], exchanges[0])

    def test_a_design_loop(self):
        output = self.output("LENS", "-ksp_view", ranks=2)
        intensities = numbers("intensity", output)
        self.assertLess(max(numbers("residual", output)), 1e-10)
        self.assertGreater(intensities[-1], 3 * intensities[0])
        self.assertIn("leaves factored again", output)
        whole = numbers("intensity", self.output("LENS", "-pc_fpm_local_setup false"))
        self.assertAlmostEqual(intensities[-1], whole[-1], delta=1e-6 * whole[-1])

    def test_a_slab_conserves_flux(self):
        with tempfile.TemporaryDirectory() as folder:
            loose = self.output("SLAB", f"-picture {folder}/slab.ppm", ranks=3)
            self.assertEqual(os.path.getsize(f"{folder}/slab.ppm"), len("P6 480 200 255 ") + 3 * 480 * 200)
        tight = self.output("SLAB", "-rtol 1e-9")
        self.assertLess(numbers("defect", loose)[0], 2e-3)
        self.assertLess(numbers("defect", tight)[0], 1e-5)
        self.assertAlmostEqual(numbers("transmission", loose)[0], numbers("transmission", tight)[0], delta=1e-3)

    def test_resonances(self):
        reference = self.output("CAVITY", f"-st_pc_type lu -st_pc_factor_mat_solver_type {PACKAGE}")
        for options, ranks in (("-st_pc_type fpm", 1), ("-st_pc_type fpm", 3),
                               ("-st_pc_factor_mat_solver_type fpm -eps_two_sided", 1)):
            output = self.output("CAVITY", f"{LOAD} {options}", ranks)
            self.assertEqual(len(numbers("wavenumber", output)), 4)
            self.assertLess(max(numbers("residual", output)), 1e-9)
            for name in ("wavenumber", "decay"):
                for ours, theirs in zip(numbers(name, output), numbers(name, reference)):
                    self.assertAlmostEqual(ours, theirs, delta=1e-9)

    def test_petsc_tutorials(self):
        for program, size in (("EX11", "-n 200"), ("EX46", "-da_grid_x 300 -da_grid_y 200")):
            for options, error in (("-pc_type fpm", 1e-4), (f"-pc_type fpm -ksp_rtol 1e-12 {size}", 1e-8)):
                for ranks in (1, 3):
                    with self.subTest(program=program, options=options, ranks=ranks):
                        output = self.output(program, f"{LOAD} {options} -ksp_converged_reason", ranks)
                        self.assertIn("Linear solve converged", output)
                        self.assertLessEqual(max(numbers("iterations", output)), 5)
                        self.assertLess(numbers("Norm of error(?: <)?", output)[0], error)

    def test_help_lists_every_option(self):
        output = self.output("UNCHANGED", f"{LOAD} {WAYS[0]} -help")
        for name in ("partition", "grid", "leaf_size", "leaf_solver", "tol", "precision", "transmission", "overlap",
                     "pml_width", "exchange", "series_rtol", "series_max_it", "local_setup"):
            self.assertRegex(output, f"  -pc_fpm_{name}:? <")

    def test_log_view_counts_flops(self):
        output = self.output("UNCHANGED", f"{LOAD} {WAYS[0]} -log_view")
        for event in ("Leaves", "Merge", "Compress", "SourceUp", "SolutionDown"):
            self.assertGreater(float(re.search(rf"^FPM{event} +\d+ \S+ \S+ +\S+ (\S+)", output, re.MULTILINE)[1]), 0)


if __name__ == "__main__":
    unittest.main()
