"""A PETSc that the library was not built on gets one clear message, and an error from PetscInitialize."""
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

LIBRARY = os.environ["FPM_LIBRARY"]
RELEASE = os.environ["FPM_RELEASE"]
MAJOR, MINOR = map(int, RELEASE.split("."))
PARTS, SCALARS = (2, "complex") if os.environ["FPM_COMPLEX"] == "1" else (1, "real")
BITS = 64 if os.environ["FPM_64BIT"] == "1" else 32
PETSC_ERR_LIB = 76

# A linked program has PETSc's symbols in the global scope. Python keeps them private.
SCOPES = "RTLD_GLOBAL", "RTLD_LOCAL"


def difference(ours, theirs):
    return f"fpm was built on a PETSc with {ours}, but this program runs one with {theirs}. Rebuild fpm"


class Load(unittest.TestCase):
    def call(self, library, function, scope, **environment):
        code = (f"import ctypes, os; code = ctypes.CDLL('{library}', ctypes.{scope}).{function}(); "
                "ctypes.CDLL(None).fflush(None); os._exit(code)")
        environment = {name: str(value) for name, value in environment.items()}
        return subprocess.run([sys.executable, "-c", code], env={**os.environ, **environment}, text=True, timeout=60,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

    def assert_refused(self, run, message):
        self.assertEqual(run.returncode, PETSC_ERR_LIB, run.stdout)
        self.assertEqual(run.stdout.count(message), 1, run.stdout)
        self.assertEqual(run.stdout.count("Rebuild fpm"), 1, run.stdout)

    def assert_mock_refused(self, message, **changes):
        kind = {"major": MAJOR, "minor": MINOR, "scalar": 8 * PARTS, "real": 8, "int": BITS // 8, **changes}
        for scope in SCOPES:
            self.assert_refused(self.call(os.environ["FPM_MOCK"], "PetscInitializeNoArguments", scope, **kind), message)

    def test_scalar_type(self):
        other = "real" if PARTS == 2 else "complex"
        self.assert_mock_refused(difference(f"{SCALARS} scalars", f"{other} scalars"), scalar=24 - 8 * PARTS)

    def test_precision(self):
        for name, size in (("single", 4), ("quadruple", 16)):
            message = difference("double precision", f"{name} precision")
            self.assert_mock_refused(message, scalar=size * PARTS, real=size)

    def test_index_size(self):
        self.assert_mock_refused(difference(f"{BITS}-bit indices", f"{96 - BITS}-bit indices"), int=12 - BITS // 8)

    def test_release(self):
        self.assert_mock_refused(difference(f"release {RELEASE}", f"release {MAJOR}.{MINOR + 1}"), minor=MINOR + 1)

    def test_another_copy_of_the_same_kind(self):
        self.assert_mock_refused("this program runs another copy of PETSc")

    def test_before_petsc_has_started(self):
        self.assert_refused(self.call(LIBRARY, "FPMInitializePackage", "RTLD_LOCAL"), "Call PetscInitialize() first")

    def test_each_other_petsc_of_debian(self):
        others = {}
        for petsc in Path("/usr/lib/petscdir").glob("petsc*.*/*/lib/libpetsc*.so"):
            wide, release, scalars = re.search(r"/petsc(64-)?([\d.]+)/[^/]*-(\w+)/lib/", str(petsc)).groups()
            theirs = [f"release {release}", f"{scalars} scalars", f"{64 if wide else 32}-bit indices"]
            ours = [f"release {RELEASE}", f"{SCALARS} scalars", f"{BITS}-bit indices"]
            unequal = [pair for pair in zip(ours, theirs) if pair[0] != pair[1]]
            if unequal:
                others[petsc] = difference(*map(" and ".join, zip(*unequal)))
        if not others:
            self.skipTest("no other PETSc is installed")
        for petsc, message in others.items():
            for scope in SCOPES:
                with self.subTest(petsc=petsc, scope=scope):
                    self.assert_refused(self.call(petsc, "PetscInitializeNoArguments", scope,
                                                  PETSC_OPTIONS=f"-dll_append {LIBRARY}"), message)


if __name__ == "__main__":
    unittest.main()
