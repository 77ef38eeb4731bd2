"""fpm-solve's defaults against analytic answers."""
import os
import re
import unittest

import numpy as np
from scipy.special import hankel1

from model_files import npy, text
from program import ProgramTest

QUICK = "-ksp_rtol 1e-6 -receivers_only"


def direct_wave(k, source, receivers):
    return 0.25j * hankel1(0, k * np.linalg.norm(receivers - source, axis=1))


def reflected_wave(k, source, receivers, depth, coefficient):
    """A sum of plane waves, on a path of angles that passes the branch points. `coefficient` takes kx and kz."""
    step = np.linspace(-4, 4, 40001)
    angle = np.pi / 2 * np.tanh(1.5 * step) - 0.05j * (np.tanh(step) + step**5 / 50)
    kx, kz = k * np.sin(angle), k * np.cos(angle)
    phase = np.outer(abs(receivers[:, 0] - source[0]), kx) + np.outer(2 * depth - source[1] - receivers[:, 1], kz)
    return 0.25j / np.pi * (coefficient(kx, kz) * np.exp(1j * phase)) @ np.gradient(angle)


class Physics(ProgramTest):
    def data(self, options, ranks=1):
        results = self.solve(f"{QUICK} {options}", ranks)
        return results["receiver_data"][0], results["sources"], results["receivers"]

    def assert_each_within(self, values, exact, tolerance):
        worst = abs(values / exact - 1).max()
        print(f"largest error {worst:.2%}")
        self.assertLess(worst, tolerance)

    def test_a_hundred_wavelengths_along_the_surface(self):
        data, sources, receivers = self.data("-model constant -sources 0,0,3,10,41,1003 "
                                             "-receivers 200:6000:58,0,200:6000:58,13,6000,0:2000:77")
        for values, source in zip(data, sources):
            self.assert_each_within(values, direct_wave(2 * np.pi / 60, source, receivers), 0.01)

    def test_a_hundred_wavelengths_in_every_direction(self):
        angles = np.radians(np.arange(0, 91, 3))
        self.write("arc.txt", text(2 + 5990 * np.column_stack([np.cos(angles), np.sin(angles)])))
        self.write("vp.npy", npy(np.full((2, 2), 1500)))
        data, sources, receivers = self.data("-model vp.npy -spacing 6000,5995 -sources 2,2 -receivers arc.txt")
        self.assert_each_within(data[0], direct_wave(2 * np.pi / 60, sources[0], receivers), 0.01)

    def test_low_frequencies_along_the_surface_on_the_grid_of_a_high_one(self):
        self.write("vp.npy", npy(np.full((2, 2), 1500)))
        results = self.solve(f"{QUICK} -model vp.npy -spacing 6000,120 -frequency 0.3,1,3,12 -sources 0,0 "
                             "-receivers 12:6000:100,0")
        for frequency, data in zip(results["frequencies"], results["receiver_data"]):
            self.assert_each_within(data[0], direct_wave(2 * np.pi * frequency / 1500, 0, results["receivers"]), 0.01)

    def test_a_free_surface_gives_an_image_source(self):
        data, sources, receivers = self.data("-model constant -free_surface -sources 31,2,3,10 "
                                             "-receivers 200:6000:58,1,200:6000:58,13,6000,10:2000:77", ranks=2)
        for values, source in zip(data, sources):
            k = 2 * np.pi / 60
            exact = direct_wave(k, source, receivers) - direct_wave(k, source * [1, -1], receivers)
            self.assert_each_within(values, exact, 0.01)

    def test_receivers_beside_a_source(self):
        offsets = np.geomspace(0.1, 900, 40)[:, None] * np.random.default_rng(0).uniform(0.3, 1, (40, 2))
        self.write("near.txt", text([2010, 30] + offsets, form="{}"))
        for frequency, image, grid in (2.5, 0, ""), (2.5, 1, "-free_surface"), (0.1, 0, "-grid 140,110"):
            data, sources, receivers = self.data(f"-model constant -frequency {frequency} {grid} -sources 2010,30 "
                                                 "-receivers near.txt")
            k = 2 * np.pi * frequency / 1500
            exact = direct_wave(k, sources[0], receivers) - image * direct_wave(k, sources[0] * [1, -1], receivers)
            self.assert_each_within(data[0], exact, 0.01)

    def test_attenuation(self):
        data, sources, receivers = self.data("-model constant -frequency 4 -quality 30 -density 2200 -sources 333,777")
        self.assert_each_within(data[0], direct_wave(2 * np.pi / 375 * (1 + 1j / 60), sources[0], receivers), 0.002)

    def test_a_flat_interface_with_a_density_contrast(self):
        k = 2 * np.pi * 10 / 1500
        for depth, speed, density in (600.5, 1500, 2), (607.5, 2500, 2.2):
            below = np.tile(np.arange(1001.0)[:, None], 2) > depth
            self.write("vp.npy", npy(np.where(below, speed, 1500)))
            self.write("rho.npy", npy(np.where(below, 1000 * density, 1000)))
            data, sources, receivers = self.data("-model vp.npy -density rho.npy -spacing 2000,1 -frequency 10 "
                                                 "-sources 203,301 -receivers 0:2000:50,104", ranks=2)

            def coefficient(kx, kz):
                kz_below = 1j * np.sqrt(kx**2 - (k * 1500 / speed)**2)
                return (density * kz - kz_below) / (density * kz + kz_below)

            exact = direct_wave(k, sources[0], receivers) + reflected_wave(k, sources[0], receivers, depth, coefficient)
            self.assert_close(data[0], exact, 0.01)

    def test_a_thin_layer_reflects_the_same_wherever_it_lies(self):
        k = 2 * np.pi * 10 / 1500

        def coefficient(kx, kz):
            inside = 1j * np.sqrt(kx**2 - (k / 2)**2)
            face, crossing = (kz - inside) / (kz + inside), np.exp(2j * 3 * inside)
            return face * (1 - crossing) / (1 - face**2 * crossing)

        for top in 599, 603, 607:  # three metres thick, in cells of fifteen
            speeds = np.full((901, 2), 1500)
            speeds[top:top + 3] = 3000
            data, sources, receivers = self.data(f"-model {self.write('vp.npy', npy(speeds))} -spacing 1500,1 "
                                                 "-frequency 10 -sources 203,301 -receivers 0:1500:50,104")
            self.assert_close(data[0] - direct_wave(k, sources[0], receivers),
                              reflected_wave(k, sources[0], receivers, top - 0.5, coefficient), 0.05)

    def test_sources_have_amplitudes_and_may_fire_at_once(self):
        amplitudes = np.array([2, -1j, 0, 0.5 + 0.5j])
        places = np.array([[500, 900], [2500, 1000], [4000, 1200], [5100, 1500]])
        self.write("parts.csv", "x,z,real,imag\n" + text(np.c_[places, amplitudes.real, amplitudes.imag], ","))
        polar = np.c_[np.angle(amplitudes, deg=True), places, abs(amplitudes)]
        self.write("polar.csv", "Phase (deg),x,z,Amplitude\n" + text(polar, ","))
        data, _, receivers = self.data("-model constant -frequency 2 -sources parts.csv")
        exact = amplitudes[:, None] * [direct_wave(2 * np.pi / 750, place, receivers) for place in places]
        self.assert_close(data, exact, 0.002)
        together = self.data("-model constant -frequency 2 -sources polar.csv -simultaneous")[0]
        self.assert_close(together, exact.sum(0)[None], 0.002)

    def test_the_printed_phase_error_is_that_of_the_field(self):
        options = "-model constant -frequency 2.5 -stencil 5 -sources 0,1000 -receivers 6000,1000"
        run = self.succeed(options)
        self.assertIn("warning: the phase error", run.stderr)
        data, sources, receivers = self.data(options)
        measured = np.angle(data[0, 0] / direct_wave(2 * np.pi / 600, sources[0], receivers)[0], deg=True)
        self.assertAlmostEqual(float(re.search(r"up to (\S+) degrees", run.stdout)[1]), measured, delta=4)

    @unittest.skipUnless("FPM_DATA_DIR" in os.environ, "FPM_DATA_DIR is not set")
    def test_marmousi_is_converged(self):
        (self.folder / "vp").symlink_to(os.environ["FPM_DATA_DIR"] + "/marmousi_vp_2301x751_4m.f32")
        marmousi = "-model vp -shape 2301,751 -spacing 4 -frequency 10"
        self.assert_close(self.data(marmousi)[0], self.data(f"{marmousi} -ppw 20")[0], 0.03)


if __name__ == "__main__":
    unittest.main()
