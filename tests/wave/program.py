"""Runs fpm-solve as a user would, in a scratch folder."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import h5py
import numpy as np

from model_files import DX, DZ, SPACING, SPEEDS

MUMPS = "-ksp_type preonly -pc_type lu -pc_factor_mat_solver_type mumps"


def command(options, ranks=1, program="fpm-solve"):
    launcher = [os.environ["FPM_MPIEXEC"], "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, Path(os.environ["FPM_SOLVE"]).with_name(program), *options.split()]


def field_of(results, frequency=0, source=0):
    return results[f"fields/{frequency}/{source}/real"] + 1j * results[f"fields/{frequency}/{source}/imag"]


def image_in(path, height, width):
    """The part of a picture inside its axes, whose frame must be there."""
    from matplotlib.image import imread  # slow to load, and seldom needed
    framed = imread(path)[39:41 + height, 89:91 + width]
    assert max(framed[[0, -1]].max(), framed[:, [0, -1]].max()) < 0.3
    return framed[1:-1, 1:-1]


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def launch(self, options, ranks=1, program="fpm-solve"):
        return subprocess.run(command(options, ranks, program), cwd=self.folder, text=True, errors="replace",
                              stdin=subprocess.DEVNULL, capture_output=True, timeout=120)

    def succeed(self, options, ranks=1, program="fpm-solve"):
        run = self.launch(options, ranks, program)
        self.assertEqual(run.returncode, 0, run.stderr)
        return run

    def solve(self, options, ranks=1):
        """Every dataset and attribute of the output, by name."""
        run = self.succeed(f"-ksp_rtol 1e-11 -output out.h5 {options}", ranks)
        warnings = [line for line in run.stderr.splitlines() if "warning" in line]
        self.assertEqual([line for line in warnings if not ("-stencil 5" in options and "phase error" in line)], [])
        with h5py.File(self.folder / "out.h5") as file:
            results = dict(file.attrs)
            file.visititems(lambda name, item: results.update({name: item[()]} if hasattr(item, "shape") else {}))
        return results

    def assert_refused(self, options, *phrases, ranks=1):
        """One message with these phrases, no stack trace, and no file made or changed."""
        with self.subTest(options=options, ranks=ranks):
            before = self.files()
            run = self.launch(options, ranks)
            self.assertEqual(run.returncode, 1, run.stderr)
            messages = [line for line in run.stderr.splitlines() if line.startswith("fpm-solve: error: ")]
            self.assertEqual(len(messages), 1, run.stderr)
            for phrase in phrases:
                self.assertIn(phrase, messages[0])
            self.assertNotRegex(run.stderr, "PETSC ERROR|HDF5-DIAG|MPI_ABORT")
            self.assertEqual(self.files(), before)

    def assert_read(self, name, content, options=SPACING):
        """The file gives the model of model_files.py."""
        with self.subTest(name=name):
            self.write(name.split(":")[0], content)
            results = self.solve(f"-model {name} {options} -grid 48,37 -pml_width 6 -frequency 7")
            self.assert_close(results["speed"][6:-6, 6:-6], SPEEDS, 1e-5)
            np.testing.assert_allclose([results["x"][7], results["z"][7]], [DX, DZ], rtol=1e-5)

    def assert_not_read(self, name, content, *phrases, options=SPACING):
        self.assert_refused(f"-model {self.write(name, content)} {options}", name, *phrases)

    def assert_close(self, values, reference, tolerance):
        self.assertEqual(np.shape(values), np.shape(reference))
        self.assertLess(np.linalg.norm(values - reference), tolerance * np.linalg.norm(reference))

    def files(self):
        return {path.name: path.read_bytes() for path in self.folder.iterdir() if path.is_file()}

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name
