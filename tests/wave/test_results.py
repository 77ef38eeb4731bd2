"""What fpm-solve computes, writes and prints."""
import os
import re
import unittest
from xml.etree import ElementTree

import numpy as np
from matplotlib.image import imread
from scipy.special import hankel1

from program import MUMPS, ProgramTest, field_of, image_in

BASIN = "-model basin -grid 151,67 -pml_width 10"


class Results(ProgramTest):
    def test_fields_satisfy_the_difference_equation(self):
        results = self.solve(f"{BASIN} -stencil 5 -frequency 2:3:1 -quality 40 -sources 1200,1000,4800,1000", 3)
        self.assertEqual((results["format"], results["format_version"]), (b"fpm-solve", 1))
        np.testing.assert_array_equal(results["frequencies"], [2, 3])
        x, z = results["x"], results["z"]
        np.testing.assert_allclose([x[10], x[-11], z[10], z[-11]], [0, 6000, 0, 2000])
        hx, hz = x[1] - x[0], z[1] - z[0]
        for f, s in np.ndindex(2, 2):
            u = field_of(results, f, s)
            k = 2 * np.pi * results["frequencies"][f] / results["speed"] * (1 + 0.5j / 40)
            left = -np.diff(u, 2, 1, 0, 0) / hx**2 - np.diff(u, 2, 0, 0, 0) / hz**2 - k**2 * u
            source_x, source_z = results["sources"][s]
            right = np.outer(np.isclose(z, source_z), np.isclose(x, source_x)) / (hx * hz)
            self.assert_close(left[11:-11, 11:-11], right[11:-11, 11:-11], 1e-10)
            self.assertLess(results["residuals"][f, s], 1e-10)

    def test_attenuated_wave_matches_the_hankel_function(self):
        results = self.solve("-model constant -frequency 2 -ppw 20 -stencil 9 -quality 10 -sources 1010,990 "
                             "-receivers 2000:6000:130,333")
        distance = np.linalg.norm(results["receivers"] - [1010, 990], axis=1)
        exact = 0.25j * hankel1(0, 2 * np.pi * 2 / 1500 * (1 + 0.05j) * distance)
        self.assert_close(results["receiver_data"][0, 0], exact, 0.02)

    def test_swapping_source_and_receiver_gives_the_same_value(self):
        places = "123,45,4321,1098,6000,2000,0,7"
        for scheme, ranks in ("-stencil 5", 1), ("-stencil 9 -free_surface -quality 30", 2):
            data = self.solve(f"{BASIN} {scheme} -sources {places} -receivers {places}", ranks)["receiver_data"][0]
            np.testing.assert_allclose(data, data.T, rtol=1e-7)
            self.assertGreater(abs(data).min(), 0)

    def test_a_survey_in_blocks_equals_its_single_solves(self):
        survey = self.solve(f"{BASIN} -frequency 1.5,3 -sources 100:3500:100,60 -receivers_only", ranks=2)
        self.assertEqual(survey["receiver_data"].shape, (2, 35, 101))
        self.assertEqual(set(self.files()), {"out.h5"})
        self.assertFalse(any(name.startswith("fields") for name in survey))
        for f, s in (0, 5), (1, 34):
            single = self.solve(f"{BASIN} -frequency {survey['frequencies'][f]} -sources {100 * (s + 1)},60")
            self.assert_close(survey["receiver_data"][f, s], single["receiver_data"][0, 0], 1e-8)

    def test_receiver_data_without_fields_meet_their_tolerance(self):
        survey = f"{BASIN} -frequency 1.5,3 -sources 100:5900:100,60 -free_surface -receivers_only"
        whole = self.solve(f"{survey} -picture whole.png")
        self.assertNotIn("receiver_errors", whole)
        for tolerance, ranks in (1e-3, 1), (1e-8, 3):
            quick = self.solve(f"{survey} -receiver_rtol {tolerance} -picture quick.png", ranks)
            for data, exact, measured in zip(quick["receiver_data"], whole["receiver_data"], quick["receiver_errors"]):
                self.assert_close(data, exact, tolerance)
                self.assertLess(measured, tolerance)
                if tolerance == 1e-3:  # where the reference is exact by comparison
                    self.assertAlmostEqual(np.log(np.linalg.norm(data - exact) / np.linalg.norm(exact) / measured), 0,
                                           delta=1)
            self.assertTrue(np.isnan(quick["residuals"]).all())
            self.assert_close(imread(self.folder / "quick.png"), imread(self.folder / "whole.png"), 1e-3)
        printed = self.succeed(f"{survey} -receiver_rtol 1e-4 -output out.h5").stdout
        self.assertEqual([float(text) < 1e-4 for text in re.findall(r"measured error (\S+)", printed)], [True, True])
        self.assert_refused(f"{BASIN} -receiver_rtol 1e-4 -output out.h5", "-receivers_only")
        self.assert_refused(f"{survey} -receiver_rtol 2 -output out.h5", "between 0 and 1")
        self.assert_refused(f"{survey} -receiver_rtol 1e-4 -output out.h5 {MUMPS}", "-pc_type fpm", ranks=2)

    def test_the_default_solver_agrees_with_mumps(self):
        self.assert_close(field_of(self.solve(BASIN, ranks=2)), field_of(self.solve(f"{BASIN} {MUMPS}")), 1e-8)

    def test_xdmf_points_at_the_fields(self):
        results = self.solve(f"{BASIN} -frequency 2,3 -sources 500,50,900,50")
        steps = ElementTree.parse(self.folder / "out.xdmf").findall("Domain/Grid/Grid")
        self.assertEqual([step.find("Time").get("Value") for step in steps], ["0", "1", "2", "3"])
        named = set()
        for item in (item for step in steps for item in step.iter("DataItem")):
            file, dataset = item.text.split(":/")
            self.assertEqual(file, "out.h5")
            self.assertEqual(results[dataset].shape, tuple(map(int, item.get("Dimensions").split())))
            named.add(dataset)
        self.assertEqual(named, {"x", "z", "speed"} | {name for name in results if name.startswith("fields")})

    def test_the_picture_shows_the_field_over_the_model(self):
        results = self.solve(f"{BASIN} -picture out.png", ranks=2)
        picture = image_in(self.folder / "out.png", 400, 1200)
        at_nodes = picture[np.ix_((results["z"][11:-11] / 5).astype(int), (results["x"][11:-11] / 5).astype(int))]
        wave, speed = field_of(results).real[11:-11, 11:-11], results["speed"][11:-11, 11:-11]
        redness = at_nodes[..., 0] - at_nodes[..., 2]
        self.assertGreater(np.mean(np.sign(redness) == np.sign(wave)), 0.9)
        self.assertLess(at_nodes[speed > 4000].mean(), 0.8 * at_nodes[speed < 1600].mean())

    def test_it_chooses_a_grid_and_says_what_it_understood(self):
        printed = self.succeed("-model layers -frequency 1,2").stdout
        for phrase in ("1201 x 401 samples", "x from 0 to 6000 m", "1500 to 2500 m/s", "121 x 68 unknowns",
                       "10 points per shortest wavelength", "set-up", "MB"):
            self.assertIn(phrase, printed)
        residuals = [float(text) for text in re.findall(r"true residual (\S+)", printed)]
        self.assertEqual(len(residuals), 2)
        self.assertLess(max(residuals), 1e-7)

    def test_each_frequency_is_factored_before_its_solve(self):
        trace = self.succeed(f"{BASIN} -frequency 1,2,3 -log_trace").stdout
        self.assertEqual(re.findall(r"Event begin: (PCSetUp|KSPSolve)$", trace, re.M), 3 * ["PCSetUp", "KSPSolve"])

    def test_help_is_one_page(self):
        page = self.succeed("-help", ranks=2).stdout
        self.assertEqual(page.count("Usage"), 1)
        self.assertIn("-pc_fpm_leaf_size", page)
        self.assertLess(page.count("\n"), 50)

    @unittest.skipUnless("FPM_DATA_DIR" in os.environ, "FPM_DATA_DIR is not set")
    def test_public_models_give_a_field_and_a_picture(self):
        (self.folder / "data").symlink_to(os.environ["FPM_DATA_DIR"])
        for model in ("marmousi_vp_2301x751_4m.f32 -shape 2301,751 -spacing 4", "overthrust_model.h5:/m -units s2/km2",
                      "bp_gas/vp.rsf -quality data/bp_gas/qmodel.rsf", "SEGmodel2Dsalt.dat -spacing 52.7,32.8"):
            with self.subTest(model=model):
                results = self.solve(f"-model data/{model} -frequency 1.5 -picture out.png")
                self.assertLess(results["residuals"].max(), 1e-10)
                self.assertGreater(imread(self.folder / "out.png").std(), 0.1)


if __name__ == "__main__":
    unittest.main()
