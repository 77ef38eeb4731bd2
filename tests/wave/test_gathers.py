"""Traces in time against the analytic ones."""
import unittest

import numpy as np
import segyio

from model_files import npy, text
from program import ProgramTest, image_in

SURVEY = "-model vp.npy -spacing 1500,300 -sources 100,20,710.5,250 -receivers 0:1500:125,120 -ksp_rtol 1e-7"


def ricker(times):
    a = (np.pi * (6 * times - 1))**2
    return (1 - 2 * a) * np.exp(-a)


def exact_traces(results, wavelet, mirror=1):
    """The wavelet convolved with 1 / (2 pi sqrt(t^2 - T^2)), after the substitution t = T cosh(s)."""
    travel = np.linalg.norm(results["sources"][:, None] * [1, mirror] - results["receivers"], axis=2) / 1500
    traces = 0
    for s in np.arange(0.0025, 4.5, 0.005):
        traces += wavelet(results["times"] - travel[..., None] * np.cosh(s)) * 0.005 / (2 * np.pi)
    return traces


class Gathers(ProgramTest):
    def setUp(self):
        super().setUp()
        self.write("vp.npy", npy(np.full((2, 2), 1500)))

    def test_a_ricker_gather_as_hdf5_segy_and_a_picture(self):
        results = self.solve(f"{SURVEY} -record_length 1.4 -wavelet 6 -gather out.sgy -picture out.png")
        traces, exact = results["traces"], exact_traces(results, ricker)
        errors = np.linalg.norm(traces - exact, axis=2) / np.linalg.norm(exact, axis=2)
        print(f"largest error of a trace {errors.max():.2%}")
        self.assertLess(errors.max(), 0.01)
        self.assert_close(results["wavelet"], ricker(results["times"]), 0.005)
        with segyio.open(self.folder / "out.sgy", ignore_geometry=True) as file:
            np.testing.assert_array_equal(file.trace.raw[:], traces.reshape(26, -1))
            np.testing.assert_allclose(file.samples, 1000 * results["times"])
            expected = {"FieldRecord": 2, "TraceNumber": 3, "SourceX": 710500, "GroupX": 250000, "SourceDepth": 250000,
                        "ReceiverGroupElevation": -120000, "SourceGroupScalar": -1000, "ElevationScalar": -1000}
            self.assertEqual({key: file.header[15][getattr(segyio.TraceField, key)] for key in expected}, expected)
        image = image_in(self.folder / "out.png", 640, 1000)
        peak_rows = (image[..., 0] - image[..., 2])[:, 38::77].argmax(0)
        np.testing.assert_allclose(peak_rows / 640 * 1.4, results["times"][exact[0].argmax(1)], atol=0.025)

    def test_far_offsets_along_the_surface(self):
        results = self.solve("-model vp.npy -spacing 4000,100 -sources 0,10 -receivers 400:4000:400,10 "
                             "-record_length 3.2 -wavelet 6 -receiver_rtol 1e-5")
        for trace, exact in zip(results["traces"][0], exact_traces(results, ricker)[0]):
            self.assert_close(trace, exact, 0.01)

    def test_late_arrivals_do_not_wrap_into_a_short_record(self):
        self.write("vp.npy", npy(np.full((2, 5), 1500)))
        results = self.solve("-model vp.npy -spacing 700,200 -sources 100,20 -receivers 300:2800:100,100 "
                             "-record_length 0.5 -wavelet 6 -ksp_rtol 1e-7")
        exact = exact_traces(results, ricker)
        self.assertLess(abs(results["traces"] - exact).max(), 0.003 * exact.max())

    def test_a_wavelet_from_a_file_under_a_free_surface(self):
        def pulse(times):
            return -(times - 0.05) / 0.05 * np.exp(-((times - 0.05) / 0.05)**2)

        times = np.arange(-150, 300, 2)
        self.write("pulse.csv", "Time (ms),Amplitude\n" + text(np.c_[times, pulse(times / 1000)], ","))
        results = self.solve(f"{SURVEY} -record_length 1.2 -wavelet pulse.csv -sample_interval 0.01 -free_surface", 2)
        self.assertEqual(results["traces"].shape, (2, 13, 121))
        self.assert_close(results["traces"], exact_traces(results, pulse) - exact_traces(results, pulse, -1), 0.01)

    def test_refusals(self):
        gather = f"{SURVEY} -record_length 1 -gather out.sgy"
        self.assert_refused(f"{SURVEY} -gather out.sgy", "-record_length")
        self.assert_refused(gather, "-wavelet")
        self.assert_refused(f"{gather} -wavelet 6 -sample_interval 0.03", "-sample_interval of at most")
        self.assert_refused(f"{gather} -wavelet 6 -sample_interval 0.0010005", "whole microseconds")
        self.assert_refused(f"{gather} -wavelet {self.write('w.txt', text([[0], [1], [0]]))}", "-sample_interval")
        self.assert_refused(f"{gather} -wavelet {self.write('w.txt', text([[0, 0], [2, 1], [4, 0]]))}", "t_ms")
        self.write("shots.csv", "x,z,real,imag\n10,10,1,1\n")
        self.assert_refused(f"{gather} -wavelet 6 -sources shots.csv", "real source amplitudes")


if __name__ == "__main__":
    unittest.main()
