"""Every way to get the library, from a folder outside the checkout."""
import os
import platform
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD = os.environ["FPM_BUILD_DIR"]
PETSC_DIR = os.environ["FPM_PETSC_DIR"]
PETSC = Path(os.environ["FPM_PETSC_PREFIX"])
MPICC = os.environ["FPM_MPICC"]
JOBS = f"-j{os.cpu_count()}"


class Outside(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        shutil.copytree(HERE / "consumer", self.folder / "consumer")

    def launch(self, *command, **environment):
        return subprocess.run(list(map(str, command)), cwd=self.folder, env={**os.environ, **environment}, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=800)

    def succeed(self, *command, **environment):
        run = self.launch(*command, **environment)
        self.assertEqual(run.returncode, 0, run.stdout)
        return run.stdout

    def repository(self):
        """A git repository of the working tree."""
        repository = self.folder / "fpm"
        for name in ("src", "include", "docs"):
            shutil.copytree(ROOT / name, repository / name)
        for name in ("CMakeLists.txt", "README.md", "pyproject.toml"):
            shutil.copy(ROOT / name, repository)
        git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
        for command in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Copy the working tree"]):
            self.succeed(*git, *command)
        return repository

    def assert_last_number_small(self, output):
        self.assertLess(float(output.split()[-1]), 1e-9)

    def assert_consumer_solves(self, *settings):
        self.succeed("cmake", "-S", "consumer", "-B", "build", *settings)
        self.succeed("cmake", "--build", "build", JOBS)
        self.assert_last_number_small(self.succeed("build/consumer"))


class Installed(Outside):
    def setUp(self):
        super().setUp()
        self.succeed("cmake", "--install", BUILD, "--prefix", self.folder / "first")
        self.prefix = (self.folder / "first").rename(self.folder / "moved")
        self.library = next(self.prefix.rglob("libfpm.so"))

    def test_cmake_package(self):
        self.assert_consumer_solves(f"-DCMAKE_PREFIX_PATH={self.prefix}")

    def test_pkg_config(self):
        flags = self.succeed("pkg-config", "--cflags", "--libs", "fpm",
                             PKG_CONFIG_PATH=str(self.library.parent / "pkgconfig"))
        mpicxx = Path(MPICC).with_name(Path(MPICC).name.replace("mpicc", "mpicxx"))
        self.succeed(mpicxx, "consumer/consumer.cpp", *flags.split(), f"-Wl,-rpath,{self.library.parent}")
        self.assert_last_number_small(self.succeed("./a.out"))

    @unittest.skipUnless(os.environ["FPM_MPIFORT"] and os.environ["FPM_COMPLEX"] == "1", "no Fortran example is built")
    def test_fortran_module(self):
        flags = self.succeed("pkg-config", "--cflags", "--libs", "fpm",
                             PKG_CONFIG_PATH=str(self.library.parent / "pkgconfig"))
        self.succeed(os.environ["FPM_MPIFORT"], "-ffree-line-length-none", ROOT / "examples/receivers.F90",
                     "-lfpm_fortran", *flags.split(), f"-Wl,-rpath,{self.library.parent}")
        self.assertLess(float(self.succeed("./a.out").split()[-1]), 1e-4)

    @unittest.skipUnless(os.environ["FPM_PROGRAMS"] == "1", "this build has no programs")
    def test_program(self):
        self.assertRegex(self.succeed(self.prefix / "bin" / "fpm-solve", "-grid", "120,60"), r"residual \S+e-(0[89]|1)")

    def test_only_the_header_is_exported(self):
        header = (self.prefix / "include" / "fpm.h").read_text()
        exported = {line.split()[-1] for line in self.succeed("nm", "-D", "--defined-only", self.library).splitlines()}
        self.assertEqual({name for name in exported if f" {name}(" not in header}, {"PetscDLLibraryRegister_fpm"})
        self.assertEqual(len(exported) - 1, header.count("FPM_EXTERN PetscErrorCode"))
        self.assertNotRegex(self.succeed("readelf", "-d", self.library), "NEEDED.*(slepc|hdf5|segyio|png)")

    @unittest.skipUnless(platform.machine() == "x86_64", "AVX belongs to another processor")
    def test_only_kernels_chosen_at_run_time_use_avx(self):
        functions = self.succeed("objdump", "-d", "--no-show-raw-insn", self.library).split("\n\n")
        with_avx = [text.partition("\n")[0] for text in functions if re.search(r":\t(v[a-z]|popcnt)", text)]
        self.assertGreater(len(with_avx), 20)
        self.assertEqual([name for name in with_avx if "run_avx" not in name], [])

    @unittest.skipUnless(PETSC_DIR.startswith("/usr/lib/petscdir"), "this PETSc is no Debian package")
    def test_debian_package(self):
        self.succeed("cpack", "--config", f"{BUILD}/CPackConfig.cmake")
        package, = self.folder.glob("fpm_*.deb")
        self.assertRegex(self.succeed("dpkg-deb", "--field", package, "Depends"), "libpetsc(64)?-(complex|real)")
        self.succeed("dpkg-deb", "--extract", package, "root")
        self.assert_consumer_solves(f"-DCMAKE_PREFIX_PATH={self.folder}/root/usr")


class Configured(Outside):
    """Mocks of other PETSc installations: this one's headers and library, with some settings changed."""

    def mock_petsc(self, variables="", defines=("", "")):
        mock = self.folder / "petsc"
        for name in ("include", "lib/pkgconfig", "lib/petsc/conf"):
            (mock / name).mkdir(parents=True)
        flags = [self.succeed("pkg-config", part, PETSC / "lib/pkgconfig/PETSc.pc") for part in ("--cflags", "--libs")]
        (mock / "lib/pkgconfig/PETSc.pc").write_text(
            f"prefix={mock}\nName: PETSc\nDescription:\nVersion: 3.18.5\n"
            f"Cflags: -I{mock}/include {flags[0]}Libs: {flags[1]}")
        (mock / "include/petscconf.h").write_text((PETSC / "include/petscconf.h").read_text().replace(*defines))
        name = "lib/petsc/conf/petscvariables"
        (mock / name).write_text((PETSC / name).read_text() + variables)
        return ["cmake", "-S", ROOT, "-B", "build", "-G", "Unix Makefiles", f"-DPETSC_DIR={mock}", "-DPETSC_ARCH=",
                "-DFPM_BUILD_PROGRAMS=OFF", "-DFPM_BUILD_TESTS=OFF", "-DFPM_BUILD_FORTRAN=OFF"]

    def test_mpi_and_lapack_are_those_of_petsc(self):
        (self.folder / "own").mkdir()
        wrapper = self.folder / "own/mpicc"
        wrapper.write_text(f'#!/bin/sh\nflags=$({MPICC} "$@") || exit\n'
                           'case $1 in -showme:compile | -compile-info | -show) flags="$flags -DOWN_MPI";; esac\n'
                           'echo "$flags"\n')
        wrapper.chmod(0o755)
        lapack = re.search("^BLASLAPACK_LIB = (.*)", (PETSC / "lib/petsc/conf/petscvariables").read_text(), re.M)[1]
        self.succeed(*self.mock_petsc(f"CC = {wrapper}\nBLASLAPACK_LIB = -L{self.folder}/own {lapack}\n"))
        self.assertIn("-DOWN_MPI", (self.folder / "build/compile_commands.json").read_text())
        self.assertIn(f"-L{self.folder}/own", (self.folder / "build/src/CMakeFiles/fpm.dir/link.txt").read_text())

    def test_which_petsc_is_taken(self):
        configure = [word for word in self.mock_petsc() if not str(word).startswith("-DPETSC_DIR")]
        mock = str(self.folder / "petsc")
        nothing = {"PETSC_DIR": "", "CONDA_PREFIX": "", "CMAKE_PREFIX_PATH": "", "PETSC_ARCH": ""}
        for origin, settings in (("the active conda environment", {"CONDA_PREFIX": mock}),
                                 ("CMAKE_PREFIX_PATH", {"CMAKE_PREFIX_PATH": f"{self.folder}:{mock}",
                                                        "CONDA_PREFIX": str(PETSC)}),
                                 ("PETSC_DIR", {"PETSC_DIR": mock, "CMAKE_PREFIX_PATH": str(PETSC)})):
            (self.folder / "build/CMakeCache.txt").unlink(missing_ok=True)
            self.assertIn(f"from {origin}: {mock}\n", self.succeed(*configure, **{**nothing, **settings}))
        run = self.launch(*configure, f"-DPETSC_DIR={PETSC}")
        self.assertNotEqual(run.returncode, 0)
        self.assertIn("This build folder belongs to the PETSc in", run.stdout)

    @unittest.skipUnless(os.environ["FPM_COMPLEX"] == "1", "the programs need complex scalars")
    def test_programs_that_lack_a_library_are_left_out_unless_they_are_asked_for(self):
        configure = [*self.mock_petsc(), "-DCMAKE_DISABLE_FIND_PACKAGE_ZLIB=ON"]
        self.assertRegex(self.succeed(*configure, "-DFPM_BUILD_PROGRAMS=AUTO"), "Leaving out fpm-solve.*Install.*zlib")
        self.assertNotIn("fpm-solve", (self.folder / "build/Makefile").read_text())
        self.assertNotEqual(self.launch(*configure, "-DFPM_BUILD_PROGRAMS=ON").returncode, 0)

    def test_single_precision_is_refused(self):
        run = self.launch(*self.mock_petsc(defines=("PETSC_USE_REAL_DOUBLE", "PETSC_USE_REAL_SINGLE")))
        self.assertNotEqual(run.returncode, 0)
        self.assertIn("--with-precision=double", run.stdout)


class Fetched(Outside):
    def test_fetch_content(self):
        self.succeed("cmake", "-S", "consumer", "-B", "build", f"-DFPM_URL={self.repository().as_uri()}",
                     f"-DPETSC_DIR={PETSC_DIR}")
        # Without a build type the library is optimized all the same. With one that has no flags it compiles sooner.
        self.assertIn("-O3", (self.folder / "build/compile_commands.json").read_text())
        self.assert_consumer_solves("-DCMAKE_BUILD_TYPE=None")


@unittest.skipUnless(os.environ["FPM_COMPLEX"] == "1", "the examples need complex scalars")
class Makefile(Outside):
    def test_library_and_examples(self):
        self.succeed("make", JOBS, "-C", ROOT, "-f", "makefile.petsc", f"PETSC_DIR={PETSC_DIR}", f"OUT={self.folder}",
                     "OPTIMIZE=-O0 -g0")
        self.assert_last_number_small(self.succeed("./unchanged", "-dll_append", self.folder / "libfpm.so",
                                                   "-ksp_type", "preonly", "-pc_type", "fpm"))
        self.assert_last_number_small(self.succeed("./three_layers"))


if __name__ == "__main__":
    unittest.main()
