"""Strong contrasts against the analytic field of two half-spaces."""
import re
import unittest

import h5py
import numpy as np
from scipy.special import hankel1

from model_files import npy, text
from program import ProgramTest

# The speed, the density and perhaps Q.
WATER, AIR, BONE, STEEL, LEAD = (1500, 1000), (343, 1.2), (2800, 1900), (5900, 7850), (2200, 11300)
CELL, SAMPLE = 15, 0.5  # metres, at ten points per shortest wavelength
ALONG = np.arange(0.0, 441, 20)


def two_media(frequency, near, far, height, across):
    """For a source `height` from the interface in `near`, and receivers `across` it, positive on the source's side."""
    k, k_far = (2 * np.pi * frequency / medium[0] * (1 + 0.5j / (*medium, np.inf)[2]) for medium in (near, far))
    sag = 1 / ALONG.max()  # of the path of kx, below the branch points
    t = np.arange(sag / 16, max(abs(k), abs(k_far)) + 14 / (height + abs(across)), sag / 8)[:, None]
    kx = t - 1j * sag * np.tanh(t / sag)
    kz, kz_far = np.sqrt(k**2 - kx**2), np.sqrt(k_far**2 - kx**2)
    reflection = (far[1] * kz - near[1] * kz_far) / (far[1] * kz + near[1] * kz_far)
    waves = reflection * np.exp(1j * kz * across) if across > 0 else (1 + reflection) * np.exp(-1j * kz_far * across)
    step = sag / 8 * (1 - 1j * (1 - np.tanh(t / sag)**2))
    scattered = 0.5j / np.pi * (waves * np.exp(1j * kz * height) * np.cos(kx * ALONG) / kz * step).sum(0)
    return scattered + (across > 0) * 0.25j * hankel1(0, k * np.hypot(ALONG, across - height))


class Interfaces(ProgramTest):
    def error(self, near, far, depth, slope=0, upright=False, heights=(100, 7), gaps=(60, 4, -4, -60), more="",
              ranks=1):
        """The largest over the lines of receivers, and the warnings of the grid. `upright` swaps x and z."""
        x, z = np.linspace(0, 600, 1201 if slope else 2), np.arange(901)[:, None] * SAMPLE
        order = slice(None, None, -1 if upright else 1)
        options = f"{more} -spacing " + ",".join(map(str, (x[1], SAMPLE)[order]))
        for name, one, other in zip(("model", "density", "quality"), near, far):
            values = np.where(z < depth + slope * (x - 300), np.float32(one), np.float32(other))
            options += f" -{name} " + self.write(f"{name}.npy", npy(values.T if upright else values))
        tangent, normal = np.array([[1, slope], [slope, -1]]) / np.hypot(1, slope)
        foot = (300, depth) - 220 * tangent
        self.write("s.txt", text([(foot + height * normal)[order] for height in heights], form="{}"))
        self.write("r.txt", text([(foot + along * tangent + gap * normal)[order] for gap in gaps for along in ALONG],
                                 form="{}"))
        frequency = min(near[0], far[0]) / (10 * CELL)
        run = self.succeed(f"{options} -frequency {frequency} -sources s.txt -receivers r.txt -receivers_only "
                           "-output out.h5", ranks)
        with h5py.File(self.folder / "out.h5") as file:
            data = file["receiver_data"][0].reshape(len(heights), len(gaps), -1)
        errors = []
        for height, lines in zip(heights, data):
            clear = ALONG > (8 * CELL if height < 4 * CELL else -1)  # of the singularity and of its image
            for gap, line in zip(gaps, lines):
                exact = two_media(frequency, near, far, height, gap)[clear]
                errors.append(np.linalg.norm(line[clear] - exact) / np.linalg.norm(exact))
        print(f"{near} {far} at {depth}: {max(errors):.2%}")
        return max(errors), [line for line in run.stderr.splitlines() if "-ppw" in line]

    def assert_accurate(self, *media, tolerance=0.02, **options):
        error, warnings = self.error(*media, **options)
        self.assertLess(error, tolerance)
        self.assertEqual(warnings, [])

    def test_flat_interfaces_wherever_they_lie_in_a_cell(self):
        for near, far in (WATER, AIR), (AIR, WATER), (WATER, STEEL), (WATER, (1500, 1e6)), (BONE, WATER):
            for depth in 225.25, 229.75, 235.75, 239.75:
                with self.subTest(near=near, far=far, depth=depth):
                    self.assert_accurate(near, far, depth)

    def test_upright_interfaces_and_several_ranks(self):
        self.assert_accurate(WATER, AIR, 226.25, upright=True, ranks=2)
        self.assert_accurate(WATER, STEEL, 233.25, ranks=2, tolerance=0.005)

    def test_attenuation_and_a_jump_of_speed_alone(self):
        self.assert_accurate((*WATER, 20), (*LEAD, 8), 236.25, tolerance=0.005)
        self.assert_accurate(WATER, (343, 1000), 231.25, tolerance=0.01)

    def test_a_dipping_interface_is_accurate_or_the_warning_names_a_sampling_that_is(self):
        dipping = dict(slope=0.15, heights=(100,), gaps=(60, -60))
        self.assert_accurate(WATER, BONE, 228.3, **dipping)
        self.assert_accurate(WATER, AIR, 228.3, **{**dipping, "gaps": (60,)})
        error, warnings = self.error(WATER, LEAD, 228.3, **dipping)
        bound, points = re.search(r"some (\d+)% off. (-ppw \d+)", warnings[0]).groups()
        self.assertTrue(0.02 < error < int(bound) / 100)
        self.assert_accurate(WATER, LEAD, 228.3, more=points, **dipping)

    def test_a_gas_layer_inside_a_cell_draws_a_warning(self):
        density = np.full((301, 2), 1000.0)
        density[156:159] = 1.2
        self.write("vp.npy", npy(np.full((301, 2), 1500)))
        options = f"-model vp.npy -density {self.write('rho.npy', npy(density))} -spacing 300,1 -frequency 10"
        self.assertRegex(self.succeed(options, ranks=2).stderr, "thinner than a cell.*-ppw 150")
        self.assertNotIn("warning", self.succeed(f"{options} -ppw 60").stderr)


if __name__ == "__main__":
    unittest.main()
