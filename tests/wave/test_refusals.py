"""A wrong or ambiguous input gets one message that names the cause, and damages nothing."""
import os
import resource
import signal
import subprocess
import unittest
from xml.etree import ElementTree

import numpy as np

from model_files import SHAPE, SPACING, SPEEDS, hdf5, npy, points, raw, rsf, segy, text
from program import ProgramTest, command

SMALL = "-model lens -grid 60,30"
OUTPUTS = "-output out.h5 -picture out.png"
STALLED = "-ksp_type gmres -pc_type none"


def with_sample(value):
    speeds = SPEEDS.copy()
    speeds[2, 4] = value
    return speeds


class Refusals(ProgramTest):
    def assert_model_refused(self, name, content, *phrases, options=SPACING, ranks=1):
        self.assert_refused(f"-model {self.write(name, content)} {options} {OUTPUTS}", name, *phrases, ranks=ranks)

    def test_raw_files(self):
        described = f"{SHAPE} {SPACING}"
        self.assert_model_refused("vp.f32", raw(SPEEDS), "give -shape")
        self.assert_model_refused("vp.f32", raw(SPEEDS), "Give -spacing", options=SHAPE)
        self.assert_model_refused("vp.f32", raw(SPEEDS), "3600 bytes", "-shape 36,25 fits", options="-shape 30,25")
        self.assert_model_refused("vp.f64", raw(SPEEDS, "<f8"), "float64", options=described)
        self.assert_model_refused("vp.f32", raw(SPEEDS, ">f4"), "swapped bytes", "1501", options=described, ranks=2)
        self.write("vp.f32", raw(SPEEDS))
        run = self.succeed(f"-model vp.f32 -shape 25,36 {SPACING} -grid 30,30")
        self.assertRegex(run.stderr, "warning: .*scrambled.*-shape 36,25")

    def test_values_that_are_no_speeds(self):
        for value, kind in (0, "zero"), (-999, "negative"), (np.nan, "NaN"), (np.inf, "infinite"), (1, "far apart"):
            self.assert_model_refused("vp.npy", npy(with_sample(value)), kind, "sample 5 along x and 3 along z")
        self.assert_model_refused("vp.npy", npy(SPEEDS / 1000), "unlikely as speeds", "km/s")
        self.assert_model_refused("vp.npy", npy(1e6 / SPEEDS**2), "unlikely as speeds", "s2/km2")
        self.assert_model_refused("vp.npy", npy(SPEEDS + 1j), "is real")
        self.assert_refused(f"{SMALL} -quality -5", "-quality", "greater than zero")
        self.assert_refused(f"{SMALL} -quality {self.write('q.npy', npy(SPEEDS))}", "36 x 25", "1201 x 401")

    def test_truncated_files(self):
        self.write("vp.rsf@", raw(SPEEDS)[:-4])
        self.assert_refused(f"-model {self.write('vp.rsf', rsf('vp.rsf@'))}", "vp.rsf@ is truncated")
        for name, content in [("vp.f32", raw(SPEEDS)), ("vp.npy", npy(SPEEDS)), ("vp.h5", hdf5(vp=SPEEDS)),
                              ("vp.dat", segy(SPEEDS, 5)), ("vp.txt", text(SPEEDS)), ("vp.xyz", text(points()))]:
            self.assert_model_refused(name, content[:-15], "truncated", options=f"{SHAPE} {SPACING}")
        self.assert_model_refused("vp.npy", npy(SPEEDS)[:40], "truncated")
        self.assert_model_refused("vp.sgy", segy(SPEEDS, 5)[:3000], "truncated")
        self.assert_model_refused("vp.f32", b"", "is empty")

    def test_files_that_hold_something_else(self):
        self.assert_model_refused("vp.h5", hdf5(vp=SPEEDS, vs=SPEEDS / 2), "several", "/vp, /vs", "vp.h5:/vp")
        self.assert_refused(f"-model vp.h5:/rho {SPACING}", "no 2D dataset /rho", "/vp, /vs")
        self.assert_model_refused("vp.h5", hdf5(vp=np.stack([SPEEDS] * 2)), "no two-dimensional")
        self.assert_model_refused("vp.npy", npy(np.stack([SPEEDS] * 2)), "(2, 25, 36)")
        self.assert_model_refused("vp.npy", npy(SPEEDS), "36,25", "-transpose", options=f"-shape 25,36 {SPACING}")
        self.assert_model_refused("vp.npy", npy(SPEEDS[:1]), "2 x 2 or more")
        self.assert_model_refused("vp.sgy", segy(SPEEDS, 4), "format 4")
        self.assert_model_refused("vp.mat", b"MATLAB 5.0 MAT-file" + bytes(200), "damaged")
        self.assert_model_refused("vp.npz", b"PK\3\4" + bytes(200), "zip archive")
        self.assert_model_refused("vp.rsf", rsf("gone.rsf@"), "gone.rsf@", "missing")
        self.assert_model_refused("vp.rsf", rsf("stdin", "n3=4"), "n3=4")
        self.assert_model_refused("vp.rsf", rsf("stdin", 'unit1=""') + b"\f\f\4" + raw(SPEEDS), "-spacing", options="")
        self.assert_refused("-model nowhere.sgy", "nowhere.sgy", "No such file")
        self.assert_refused("-model lense", "neither a file", "lens")
        self.assert_refused("-model lens -spacing 4", "built-in")

    def test_damaged_tables(self):
        rows = text(SPEEDS, ",").splitlines(keepends=True)
        self.assert_model_refused("vp.csv", "".join(rows).replace("1506", "15O6"), "line 1:", "'15O6'")
        self.assert_model_refused("vp.csv", "".join(rows).replace("1543", ""), "line 2:", "''")
        self.assert_model_refused("vp.csv", "".join(rows[:5] + ["1500,1500\n"] + rows[5:]), "line 6 has 2 values")
        self.assert_model_refused("vp.csv", "".join(rows).replace("1538", "#DIV/0!"), "line 2:", "'#DIV/0!'")
        self.assert_model_refused("vp.txt", text(SPEEDS.reshape(-1, 1)), "900 values", "-shape")
        for content, phrase in [("1,500;20\n", "thousands"), ("1 2 3\n", "3 columns"), ("x [km],z\n1,1\n", "unit"),
                                ("id,x,z\nA,n/a,20\nB,30,20\n", "line 2: 'n/a'")]:
            self.assert_refused(f"{SMALL} -sources {self.write('shots.csv', content)}", "shots.csv", phrase)

    def test_surveys(self):
        self.assert_refused(f"{SMALL} -sources 10,10,6001,10 {OUTPUTS}", "source 2", "outside", "6000 m", ranks=3)
        self.assert_refused(f"{SMALL} -receivers 10,-5", "receiver 1", "outside")
        self.assert_refused(f"{SMALL} -sources 10,10,10", "pairs")
        self.assert_refused(f"{SMALL} -receivers 0:100:0,10", "'0:100:0'")
        self.assert_refused(f"{SMALL} -sources 10,0 -free_surface", "free surface")

    def test_grids(self):
        self.assert_refused("-grid 900000,300000", "too large for memory", "GB", ranks=2)
        self.assert_refused("-frequency 1e30", "too large for memory")
        self.assert_refused("-grid 30,30 -pml_width 15", "no room")
        self.assert_refused(f"{SMALL} -frequency 20", "too coarse")
        self.assertRegex(self.succeed(f"{SMALL} -frequency 2").stderr, "warning: the grid is too coarse")

    def test_options(self):
        self.assert_refused("-frequncy 4", "-frequncy", "Did you mean -frequency?", ranks=2)
        self.assert_refused("-ksp_rtl 1e-9", "Did you mean -ksp_rtol?")
        self.assert_refused("-colours 3", "unknown option -colours")
        self.assert_refused("-frequency 4 8", "'8' belongs to no option")
        self.assert_refused("-frequency 4Hz", "-frequency", "'4Hz'")
        self.assert_refused("-grid 100", "-grid", "NX,NZ")
        self.assert_refused("-stencil 7", "5, 9")
        self.assert_refused("-picture", "-picture needs a value")
        self.assert_refused("-free_surface maybe", "'maybe'")
        self.assert_refused("-receivers_only", "-output")
        self.assert_refused(f"{SMALL} -frequency 1 -ppw 10", "Drop one")
        self.assert_refused("-pc_type nonsense", "nonsense", ranks=2)
        self.assertRegex(self.succeed(f"{SMALL} -mat_no_such_thing 1").stderr, "warning: .*-mat_no_such_thing")

    def test_outputs(self):
        self.assert_refused(f"{SMALL} -picture out.png -output missing/out.h5", "missing/out.h5", ranks=2)
        self.assert_refused(f"{SMALL} -picture .", "not a regular file")
        self.assert_refused(f"{SMALL} -output out -picture ./out", "same file")
        self.assert_refused(f"-model {self.write('vp.h5', hdf5(vp=SPEEDS))}:/vp {SPACING} -output vp.h5", "same file")

    def test_no_input_is_overwritten(self):
        self.write("samples", raw(SPEEDS))
        self.assert_refused(f"-model {self.write('vp.rsf', rsf('samples'))} -grid 40,40 -output samples", "same file")
        self.write("options", "-grid 60,30")
        self.assert_refused("-options_file options -picture options", "same file", ranks=2)
        self.assert_refused(f"{SMALL} -receivers {self.write('line', '10 10')}:z,x -output line", "same file")

    def test_the_names_of_outputs(self):
        self.assert_refused(f"{SMALL} -output out.sgy", "writes HDF5", "-gather")
        self.assert_refused(f"{SMALL} -picture out.JPG", "writes PNG")
        self.succeed(f"{SMALL} -output a]]>&\u00e9.h5")
        xdmf = ElementTree.parse(self.folder / "a]]>&\u00e9.xdmf")
        self.assertEqual(xdmf.find(".//DataItem").text, "a]]>&\u00e9.h5:/x")
        latin = os.fsdecode(b"caf\xe9.h5")
        self.assertIn("no XDMF", self.succeed(f"{SMALL} -output {latin}").stderr)
        self.assertEqual([name for name in self.files() if name.startswith("caf")], [latin])

    def test_a_second_run_keeps_the_mode_and_leaves_no_stale_xdmf(self):
        self.succeed(f"{SMALL} -output out.h5")
        (self.folder / "out.h5").chmod(0o640)
        self.succeed(f"{SMALL} -output out.h5 -receivers_only")
        self.assertEqual((self.folder / "out.h5").stat().st_mode & 0o777, 0o640)
        self.assertEqual(set(self.files()), {"out.h5"})
        self.write("out.xdmf", "the user's own")
        self.succeed(f"{SMALL} -output out.h5 -receivers_only")
        self.assertEqual(self.files()["out.xdmf"], b"the user's own")

    def test_a_closed_pipe_costs_no_result(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        run = subprocess.run(command(f"{SMALL} {OUTPUTS} -ksp_monitor -ksp_view"), cwd=self.folder, stdout=writer,
                             stderr=subprocess.PIPE, timeout=120)
        self.assertEqual((run.returncode, run.stderr), (0, b""))
        self.assertEqual(set(self.files()), {"out.h5", "out.xdmf", "out.png"})

    @unittest.skipIf(os.environ.get("FPM_SANITIZE") == "1", "the sanitizers need terabytes of address space")
    def test_a_limit_on_address_space_ends_the_run(self):
        for kibibytes, frequency in (600000, 50), (600000, 25), (350000, 10):
            run = subprocess.run(["sh", "-c", f'ulimit -v {kibibytes}; exec "$@"', "sh",
                                  *command(f"-frequency {frequency} {OUTPUTS}")],
                                 cwd=self.folder, capture_output=True, text=True, timeout=120)
            self.assertEqual(run.returncode, 1, run.stderr)
            self.assertRegex(run.stderr, "error: .*memory")
            self.assertEqual(self.files(), {})

    def test_a_failed_solve_keeps_the_earlier_output(self):
        self.assert_refused(f"{SMALL} {OUTPUTS} {STALLED} -ksp_max_it 3", "did not converge", "DIVERGED_ITS")
        self.succeed(f"{SMALL} {OUTPUTS}")
        self.assertEqual(set(self.files()), {"out.h5", "out.xdmf", "out.png"})
        # PETSc calls this converged; only the true residual shows that it is not.
        self.assert_refused(f"{SMALL} {OUTPUTS} -ksp_type preonly -pc_type jacobi", "did not converge", ranks=2)

    def test_a_failed_write_keeps_the_earlier_output(self):
        self.succeed(f"{SMALL} {OUTPUTS}")
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        self.addCleanup(resource.setrlimit, resource.RLIMIT_FSIZE, limits)
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, limits[1]))  # room for MPI's own files, and 290 fields
        self.assert_refused(f"{SMALL} {OUTPUTS} -sources 0:6000:15,100", "write failed", "File too large")

    def test_an_interrupted_run_keeps_the_earlier_output(self):
        self.succeed(f"{SMALL} {OUTPUTS}")
        before = self.files()
        endless = f"{SMALL} {OUTPUTS} {STALLED} -ksp_convergence_test skip -ksp_max_it 1000000000 -ksp_monitor"
        for interrupt in signal.SIGTERM, signal.SIGKILL:
            with subprocess.Popen(command(endless), cwd=self.folder, stdout=subprocess.PIPE) as run:
                solving = any(b"KSP Residual" in line for line in run.stdout)
                run.send_signal(interrupt)
                self.assertTrue(solving)
                self.assertEqual(run.wait(timeout=60), -interrupt)
            after = self.files()
            self.assertEqual({name: after[name] for name in before}, before)
            self.assertEqual(len(after) == len(before), interrupt == signal.SIGTERM)  # only SIGKILL leaves drafts


if __name__ == "__main__":
    unittest.main()
