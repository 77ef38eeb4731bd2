"""pip installs the Python package into a fresh virtual environment outside the checkout, with no index."""
import shutil
import sys
import unittest

from test_install import BUILD, PETSC_DIR, ROOT, Outside

SCRIPT = ROOT / "examples/from_scipy.py"


class Pip(Outside):
    def setUp(self):
        super().setUp()
        self.succeed(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
        self.python = self.folder / "venv/bin/python"

    def pip(self, command, *arguments, **environment):
        self.succeed(self.python, "-m", "pip", command, "--no-index", "--no-cache-dir", *arguments, **environment)

    def assert_only_the_import_changes(self):
        theirs = SCRIPT.read_text().replace("from petsc_fpm import", "from scipy.sparse.linalg import")
        ours = self.succeed(self.python, shutil.copy(SCRIPT, self.folder), PYTHONPATH="")
        self.assertRegex(ours, r"^2D .*\n3D .*\n$")
        for line, reference in zip(ours.splitlines(), self.succeed(self.python, "-c", theirs).splitlines()):
            self.assertAlmostEqual(float(line.split()[2]), float(reference.split()[2]), delta=1e-9)
            self.assert_last_number_small(line)
        package, = self.folder.glob("venv/lib/*/site-packages/petsc_fpm")
        self.assertIn(f"=> {package}/libfpm.so", self.succeed("ldd", package / "libfpm_python.so"))


class Wheel(Pip):
    def test_a_wheel_from_the_checkout(self):
        self.pip("wheel", "--no-deps", "--config-settings", f"build-dir={BUILD}", ROOT)
        self.pip("install", *self.folder.glob("petsc_fpm-*.whl"))
        self.assert_only_the_import_changes()


class Cloned(Pip):
    def test_a_git_url(self):
        self.pip("install", f"git+{self.repository().as_uri()}", PETSC_DIR=PETSC_DIR,
                 CMAKE_ARGS="-DCMAKE_BUILD_TYPE=None")
        self.assert_only_the_import_changes()


if __name__ == "__main__":
    unittest.main()
