"""The same model and survey give the same receiver data, however they were saved."""
import unittest

import numpy as np

from model_files import DX, DZ, SHAPE, SPACING, SPEEDS, hdf5, matlab, npy, points, raw, rsf, segy, text
from program import ProgramTest

# The grid's nodes are the model's samples.
PROBLEM = "-grid 48,37 -pml_width 6 -frequency 7"
INSIDE = np.s_[6:-6, 6:-6]
SURVEY = "-sources 130,40 -receivers 0:700:50,22.5"


class Formats(ProgramTest):
    def setUp(self):
        super().setUp()
        self.model = f"-model {self.write('vp.f32', raw(SPEEDS))} {SHAPE} {SPACING}"
        self.reference = self.solve(f"{self.model} {PROBLEM} {SURVEY}")

    def assert_same(self, name, content, options=SPACING, ranks=(1,), tolerance=1e-9):
        self.write(name.split(":")[0], content)
        for count in ranks:
            with self.subTest(name=name, ranks=count):
                results = self.solve(f"-model {name} {options} {PROBLEM} {SURVEY}", count)
                self.assert_close(results["speed"][INSIDE], SPEEDS, tolerance)
                self.assert_close(results["receiver_data"], self.reference["receiver_data"], tolerance)

    def test_every_format_on_one_and_two_ranks(self):
        self.write("vp.rsf@", raw(SPEEDS))
        for name, content, options in [
            ("vp.bin", raw(SPEEDS), f"{SHAPE} {SPACING}"),
            ("vp.npy", npy(SPEEDS), SPACING),
            ("vp.h5", hdf5(vp=SPEEDS), SPACING),
            ("vp.mat", matlab(SPEEDS), SPACING),
            ("vp.sgy", segy(SPEEDS, 1), SPACING),
            ("vp.rsf", rsf("./vp.rsf@"), ""),
            ("vp.txt", text(SPEEDS), SPACING),
        ]:
            self.assert_same(name, content, options, ranks=(1, 2))

    def test_binary_variants(self):
        self.assert_same("x_fastest.f32", raw(SPEEDS.T), f"-shape 25,36 -transpose {SPACING}")
        self.assert_same("fortran.npy", npy(np.asfortranarray(SPEEDS, ">f4")))
        self.assert_same("integers.npy", npy(SPEEDS.T[None].astype("<i2")), f"-transpose {SPACING}")
        self.assert_same("judi.h5:/m", hdf5(m=SPEEDS, m0=SPEEDS + 1, n=[36, 25], d=[DX, DZ]), "")
        for code, order in (1, "<"), (2, ">"), (3, ">"), (3, "<"), (5, "<"):
            self.assert_same(f"format{code}.segy", segy(SPEEDS, code, order))
        self.assert_same("segy_by_content", segy(SPEEDS, 5, extended_headers=2))
        self.write("moved.rsf@", raw(SPEEDS, ">f4"))
        self.assert_same("rsf_by_content", rsf("/elsewhere/moved.rsf@", 'data_format="xdr_float"'), "")
        self.assert_same("attached.rsf", rsf("stdin") + b"\f\f\4" + raw(SPEEDS), "")
        depth_second = f'n1=36 n2=25 d1={DX} d2={DZ} unit1=m unit2=m label2="Depth"'
        self.assert_same("x_first.rsf", rsf("stdin", depth_second) + b"\f\f\4" + raw(SPEEDS.T), "")

    def test_units(self):
        for units, values in [("km/s", SPEEDS / 1e3), ("ft/s", SPEEDS / 0.3048), ("s/m", 1 / SPEEDS),
                              ("s/km", 1e3 / SPEEDS), ("s2/m2", SPEEDS**-2), ("s2/km2", 1e6 / SPEEDS**2)]:
            self.assert_same("vp.npy", npy(values), f"{SPACING} -units {units}", tolerance=1e-5)

    def test_text_as_people_save_it(self):
        names = ";".join(f"x{n}" for n in range(36))
        decimal_commas = text(SPEEDS, ";", "{:.1f}", "\r\n").replace(".", ",")
        numbered = "".join(f"{n}," + text([row], ",") for n, row in enumerate(SPEEDS))
        for name, content in [
            ("excel.csv", f"\ufeffModel 7\r\n;;\r\n{names}\r\n{decimal_commas};;\r\n"),
            ("unicode.txt", text(SPEEDS, "\t", line_end="\r\n\r\n").encode("utf-16")),
            ("unmarked.txt", text(SPEEDS, ", ").encode("utf-16-be")),
            ("old_mac.txt", ("Modèle à 2D\r" + text(SPEEDS, ",", line_end=",\r")).encode("latin-1")),
            ("aligned.txt", "# speeds\n" + text(SPEEDS, "", "{:10.2f}").replace(".", ",")),
            ("quoted.csv", text(SPEEDS, ",", '"{:.1f}"').replace(".", ",")),
            ("fortran.txt", text(SPEEDS, " ", "{:.4E}").replace("E", "D")),
            ("pandas.csv", "," + text([range(36)], ",") + numbered),
        ]:
            self.assert_same(name, content)
        self.assert_same("list.txt", text(SPEEDS.T.reshape(-1, 1)), f"{SHAPE} {SPACING}")
        self.assert_same("points.xyz", text(points()), "")
        self.assert_same("named.csv", "Vp,Depth (m),X (m)\n" + text(points()[::-1, ::-1], ","), "")

    def test_survey_tables(self):
        self.write("sources.txt", "# z (m) x (m)\n40 130")
        self.write("receivers.csv", "Line 1\nid;z;x\n" + "".join(f"R{n};22,5;{50 * n}\n" for n in range(15)))
        results = self.solve(f"{self.model} {PROBLEM} -sources sources.txt -receivers receivers.csv")
        np.testing.assert_array_equal(results["receivers"], [[50 * n, 22.5] for n in range(15)])
        self.assert_close(results["receiver_data"], self.reference["receiver_data"], 1e-9)

    def test_quality_model(self):
        quality = SPEEDS / 50
        results = self.solve(f"{self.model} {PROBLEM} -quality {self.write('q.npy', npy(quality))}")
        self.assert_close(results["quality"][INSIDE], quality, 1e-6)


if __name__ == "__main__":
    unittest.main()
