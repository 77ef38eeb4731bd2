"""Sources and receivers: their files, weights, delays and coordinates."""
import subprocess
import sys
import unittest
from pathlib import Path

import h5py
import numpy as np
import segyio

from model_files import hdf5, matlab5, npy, npz, text
from program import ProgramTest, command

SMALL = "-model lens -grid 70,50 -frequency 1"
PLACES = np.array([[100, 20], [250, 35], [400, 50], [900, 45]])
WEIGHTS, DELAYS = np.array([0.5, 1, -2, 3]), np.array([0, 0.02, 0.04, 0.3])


class Surveys(ProgramTest):
    def test_positions_in_arrays(self):
        x, z = PLACES.T
        self.write("s.npy", npy(PLACES))
        self.write("r.npy", npy(PLACES.T + 7))
        self.write("xyz.npy", npy(np.c_[x, 0 * x, z]))
        self.write("both.mat", matlab5(sources=PLACES, rec={"x": x + 7, "z": z + 7}))
        self.write("both.npz", npz(sx=x, sz=z, rx_km=(x + 7) / 1000, rz_km=(z + 7) / 1000))
        self.write("both.h5", hdf5(a=np.rec.fromarrays([z, x], names="z,x"), b=PLACES[:, ::-1] + 7))
        for sources, receivers in [("s.npy", "r.npy"), ("xyz.npy:x,-,z", "r.npy"), ("both.mat", "both.mat"),
                                   ("both.npz", "both.npz"), ("both.h5:/a", "both.h5:/b:z,x")]:
            with self.subTest(sources=sources):
                results = self.solve(f"{SMALL} -sources {sources} -receivers {receivers}")
                np.testing.assert_allclose([results["sources"], results["receivers"]], [PLACES, PLACES + 7])
        self.assert_refused(f"{SMALL} -sources {self.write('two.npz', npz(a=PLACES, b=PLACES + 1))}", "a (20 to 900)")
        self.assert_refused(f"{SMALL} -sources {self.write('odd.npz', npz(x=x, z=z[1:]))}", "different lengths")

    def test_a_hint_is_right_or_is_not_given(self):
        x, z = PLACES.T
        for content, names in (text(np.c_[x, 0 * x, z]), "x,-,z"), ("x y z\n" + text(np.c_[x, z, 0 * x]), "x,z,-"):
            self.assert_refused(f"{SMALL} -sources {self.write('s.txt', content)}", f"s.txt:{names}")
        message = self.launch(f"{SMALL} -sources {self.write('s.txt', text(np.c_[x, z + 9, z]))}").stderr
        self.assertIn("100 to 900; 29 to 59; 20 to 50", message)
        self.assertNotIn("s.txt:", message)

    def test_the_first_row_is_never_lost(self):
        rest = text(PLACES[1:], ",", "B,{}").replace(",B", "")
        for name in '"moved\nfrom the rig"', '"shot # 1"', '"a ""b""\r\n\r\nc"':
            self.write("s.csv", f'name,x,"depth\n(m)"\n{name},100,20\n{rest}')
            np.testing.assert_array_equal(self.solve(f"{SMALL} -sources s.csv")["sources"], PLACES)
        for content in "100 20 first shot\n250 35\n", "100,20,first\n250,35\n", "shot A 100 20\nB 250 35\n":
            self.assert_refused(f"{SMALL} -sources {self.write('s.txt', content)}", "line 1")

    def test_weights_and_delays(self):
        self.write("s.npy", npy(PLACES))
        plain = self.solve(f"{SMALL} -sources s.npy -receivers 0:6000:100,60")["receiver_data"]
        steered = plain * (WEIGHTS * np.exp(2j * np.pi * DELAYS))[:, None]
        self.write("s.csv", "x,z,Weight,delay (ms)\n" + text(np.c_[PLACES, WEIGHTS, 1000 * DELAYS], ","))
        self.write("s.npz", npz(positions=PLACES, weights=WEIGHTS, delays=DELAYS))
        results = self.solve(f"{SMALL} -sources s.csv -receivers 0:6000:100,60")
        self.assert_close(results["receiver_data"], steered, 1e-8)
        np.testing.assert_allclose([results["source_amplitudes"], results["source_delays"]], [WEIGHTS, DELAYS])
        together = self.solve(f"{SMALL} -sources s.npz -receivers 0:6000:100,60 -simultaneous", ranks=2)
        self.assert_close(together["receiver_data"], steered.sum(1, keepdims=True), 1e-8)
        for header, phrase in ("delay", "delay_ms"), ("weight (kg)", "factors"), ("time (ms)", "may hold delays"):
            self.write("s.csv", f"x,z,{header}\n" + text(np.c_[PLACES, 1000 * DELAYS], ","))
            self.assert_refused(f"{SMALL} -simultaneous -sources s.csv", phrase)
        for name, save in ("s.npz", npz), ("s.mat", matlab5), ("s.h5", hdf5):
            self.write(name, save(positions=PLACES, weights=1j * WEIGHTS))
            self.assert_refused(f"{SMALL} -sources {name}", "weights", "phase_rad")
        self.write("s.csv", "x,z,taper\n" + text(np.c_[PLACES, WEIGHTS], ","))
        self.assertIn("'taper' of s.csv is not used", self.succeed(f"{SMALL} -sources s.csv").stderr)

    def test_a_delay_shifts_the_traces(self):
        gather = "-model constant -record_length 8 -wavelet 0.5 -sample_interval 0.1 -receivers 3000,900 -sources s.csv"
        self.write("s.csv", "x,z,delay_s\n500,500,0\n500,500,1.5\n")
        prompt, late = self.solve(gather)["traces"][:, 0]
        self.assert_close(late[15:], prompt[:-15], 1e-3)
        self.write("s.csv", "x,z,delay_s\n500,500,-1\n")
        self.assert_refused(gather, "negative", "Add 1 s")

    def test_repeated_options(self):
        self.write("options", "-sources 100,20\n-sources 250,35\n-receivers 1,1\n")
        run = self.succeed("-model basin -options_file options -model lens -frequency 0.5 -frequency 1 "
                           "-receivers 5,6 -receivers 7,8 -output out.h5")
        with h5py.File(self.folder / "out.h5") as file:
            self.assertEqual([file[name][()].tolist() for name in ("frequencies", "sources", "receivers")],
                             [[0.5, 1], PLACES[:2].tolist(), [[5, 6], [7, 8]]])
        self.assertRegex(run.stderr, "(?s)-model basin is replaced.*-receivers 1,1 is replaced")

    def test_an_origin_moves_the_positions_and_nothing_else(self):
        origin = np.array([512000.5, -30])
        local = self.solve(f"{SMALL} -sources {self.write('s.npy', npy(PLACES))}")
        self.write("s.csv", "easting,elevation\n" + text((PLACES + origin) * [1, -1], ",", "{}"))
        moved = self.solve(f"{SMALL} -origin 512000.5,-30 -sources s.csv")
        self.assert_close(moved["receiver_data"], local["receiver_data"], 1e-8)
        for name, shift in ("sources", origin), ("receivers", origin), ("x", origin[0]), ("z", origin[1]):
            np.testing.assert_allclose(moved[name], local[name] + shift, rtol=1e-12)
        self.assertEqual([moved["origin_x"], moved["origin_z"]], list(origin))
        self.assert_refused(f"{SMALL} -origin 512000.5,-30 -sources 100,20", "source 1", "512000.5 to 518000.5")

    def gather(self, options):
        """Each trace's x and z of the source and of the receiver, and the sample interval."""
        self.succeed(f"{options} -gather out.sgy")
        with segyio.open(self.folder / "out.sgy", ignore_geometry=True) as file:
            columns = [file.attributes(field)[:] / (sign * file.attributes(scalar)[:])
                       for field, scalar, sign in ((73, 71, -1), (49, 69, -1), (81, 71, -1), (41, 69, 1))]
            return np.transpose(columns), file.bin[3217]

    def test_segy_keeps_fine_and_distant_positions_and_chooses_its_interval(self):
        tank = f"-model {self.write('vp.npy', npy(np.full((2, 2), 1500)))} -spacing 0.02 -record_length 2e-5"
        places, interval = self.gather(f"{tank} -wavelet 1e5 -sources 0.0104,0.0025 -receivers 0.005:0.006:3e-4,0.0152")
        np.testing.assert_allclose(places, [[0.0104, 0.0025, 0.005 + 3e-4 * n, 0.0152] for n in range(4)])
        self.assertEqual(interval, 1)
        self.assert_refused(f"{tank} -wavelet 1e6 -gather out.sgy", "whole microseconds", "-output")
        places, interval = self.gather("-model constant -wavelet 0.5 -record_length 4 -origin 6512000,-30 "
                                       "-sources 6512100.25,-10 -receivers 6513000.5,20.0625")
        np.testing.assert_allclose(places, [[6512100.25, -10, 6513000.5, 20.0625]], rtol=1e-12)
        self.assertEqual(interval, 20000)

    def test_the_example_focuses_through_a_skull(self):
        example = Path(__file__).parents[2] / "examples" / "skull.py"
        run = subprocess.run([sys.executable, example, *command("")], cwd=self.folder, capture_output=True, text=True,
                             timeout=120)
        self.assertEqual(run.returncode, 0, run.stderr)
        self.assertNotIn("warning", run.stderr)
        with h5py.File(self.folder / "target.h5") as target, h5py.File(self.folder / "beam.h5") as beam:
            pressure, x = abs(beam["receiver_data"][0, 0]), beam["receivers"][:, 0]
            self.assertAlmostEqual(x[pressure.argmax()], target["sources"][0, 0], delta=3e-4)
            in_phase = abs(target["receiver_data"][0, 0]) @ beam["source_amplitudes"][()].real  # by reciprocity
            self.assertAlmostEqual(pressure.max() / in_phase, 1, delta=0.01)
        self.assertTrue((self.folder / "skull.png").exists())


if __name__ == "__main__":
    unittest.main()
