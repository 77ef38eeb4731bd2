"""A file that says what it holds is read as it says, and one that leaves a doubt is refused."""
import gzip
import struct
import unittest

import h5py
import numpy as np

from model_files import DX, DZ, SHAPE, SPACING, SPEEDS, X, Z, hdf5, matlab5, npy, points, raw, rsf, saved, segy, text
from program import ProgramTest

SMALL = "-model lens -grid 30,24 -stencil 5"
PLACES = np.array([[100, 20], [250, 30], [900, 45]])


def seismic_unix(order):
    header = bytearray(240)
    struct.pack_into(order + "H", header, 114, len(SPEEDS))
    struct.pack_into(order + "fff", header, 180, DZ, 0, DX)
    return b"".join(header + trace.astype(order + "f4").tobytes() for trace in SPEEDS.T)


def with_scales(file):
    """As NetCDF-4 has it: x first, in kilometres, and from the bottom up."""
    with h5py.File(file, "w") as root:
        root["vp"], root["x"], root["elevation"] = SPEEDS[::-1].T / 1000, X[0] * DX / 1000, -Z[::-1, 0] * DZ
        root["vp"].attrs["units"], root["x"].attrs["units"], root["elevation"].attrs["units"] = "km s-1", "km", "m"
        for dimension, name in zip(root["vp"].dims, ("x", "elevation")):
            root[name].make_scale()
            dimension.attach_scale(root[name])


class Readers(ProgramTest):
    def test_containers(self):
        self.assert_read("vp.mat", matlab5(vp=SPEEDS.astype("u2"), dx=DX))
        self.assert_read("two.mat:vp", matlab5(vs=SPEEDS / 2, vp=SPEEDS))
        self.assert_read("vp.npz", saved(np.savez_compressed, vp=SPEEDS, x=X[0]))
        stack = np.stack([SPEEDS + 9, SPEEDS, SPEEDS + 5])[:, None]
        self.assert_read("two.npz:vp:1", saved(np.savez, vs=SPEEDS / 2, vp=np.asfortranarray(stack)))
        self.assert_read("stack.npy:1", npy(stack))
        for name, content in ("vp.sgy.gz", segy(SPEEDS, 1)), ("vp.h5.gz", hdf5(vp=SPEEDS)):
            self.assert_read(name, gzip.compress(content))
        self.assert_refused(f"-model stack.npy:3 {SPACING}", "no model 3")
        for name, content in ("vp.gz", gzip.compress(npy(SPEEDS))), ("vp.mat", matlab5(vp=SPEEDS)):
            self.assert_not_read(name, content[:-15], "truncated")

    def test_traces(self):
        self.assert_read("vp.su", seismic_unix("<"), "")
        self.assert_read("su_by_content", seismic_unix(">"), "")
        self.assert_read("vp.f64", raw(SPEEDS, ">f8"), f"{SHAPE} {SPACING} -raw_type float64be")
        self.assert_read("revision0.sgy", segy(SPEEDS, 5, extended_headers=2, revision=0))
        self.assert_read("doubles.sgy", segy(SPEEDS, 6))
        self.write("bytes.sgy", segy(np.full((3, 3), 200), 16))
        self.assertIn("speeds 200 to 200", self.succeed("-model bytes.sgy -spacing 5 -grid 20,20").stdout)

    def test_named_axes_and_units(self):
        labelled = f'n1=36 n2=25 d1={DX} d2={DZ} unit1="" unit2="" label1="Offset (m)" label2="Depth (m)"'
        self.assert_read("x_first.rsf", rsf("stdin", labelled) + b"\f\f\4" + raw(SPEEDS.T), "")
        self.assert_read("scales.nc", saved(with_scales), "")
        self.assert_not_read("n.h5", hdf5(vp=SPEEDS.T, n=[36, 25], d=[DX, DZ]), "/n", "-transpose")
        self.assert_read("n.h5", hdf5(vp=SPEEDS.T, n=[36, 25], d=[DX, DZ]), "-transpose")
        x, z, vp = points().T
        self.assert_read("more.csv", "x,z,vs,vp\n" + text(np.c_[x, z, vp / 2, vp], ","), "")
        self.assert_read("more.txt:x,z,-,vp", text(np.c_[x, z, vp / 2, vp]), "")
        header = "".join(f"c{n}," for n in range(36)) + "Average\n"
        self.assert_read("means.csv", header + text(np.c_[SPEEDS, SPEEDS.mean(1)], ","))
        converted = text(points() / [1e-3, 0.3048, 0.3048], ",", "{}")
        self.assert_read("feet.csv", "x (mm),z (feet),vp (ft/s)\n" + converted, "")
        self.assert_read("units.csv", "Elevation,X,Vp\nm,km,km/s\n" + text(np.c_[-z, x / 1e3, vp / 1e3], ","), "")

    def test_orientation(self):
        for values, advice in (SPEEDS[::-1], "upside down.*-flip"), (SPEEDS.T, "on its side.*-transpose"):
            self.assertRegex(self.succeed(f"-model {self.write('vp.npy', npy(values))} {SPACING} -grid 30,30").stderr,
                             advice)
        self.assert_read("vp.npy", npy(SPEEDS[::-1]), f"{SPACING} -flip")

    def test_tables_that_are_no_model(self):
        scattered = points() + [100, 100, 0] + np.random.default_rng(0).uniform(0, 9, points().shape)
        layers = text([[100, 1500], [400, 2000], [900, 3000]], ",")
        self.assert_not_read("vp.txt", text(np.c_[points() + 100, SPEEDS.ravel()]), "4 columns", "x,z,vp")
        self.assert_not_read("vp.txt", text(scattered), "irregular")
        self.assert_not_read("vp.txt", "x z vp\n" + text(scattered), "not evenly spaced")
        self.assert_not_read("vp.csv", layers, "layers")
        self.assert_not_read("vp.csv", "depth,vp\n" + layers, "layers")
        self.assert_not_read("vp.txt", text(np.c_[100 + Z[:, 0] * DZ, SPEEDS]), "coordinates in its first column")
        self.assert_not_read("vp.csv", "Vp,Rho\n1500,1500\n2000,2100\n", "layers")
        self.assert_not_read("vp.txt", text([*SPEEDS, SPEEDS.sum(0)]), "sums")
        self.assert_not_read("vp.txt", "Depth, then x and the speed\n" + text(points()[:, [1, 0, 2]]), "z,x,vp")
        self.assert_not_read("vp.txt", "Speeds in ft/s\n" + text(SPEEDS), "-units")
        for separator in ",", "\t", " ":
            header = separator.join(f"x{n}" for n in range(37))
            self.assert_not_read("vp.csv", f"{header}\n" + text(SPEEDS, separator, line_end=separator + "\n"), "37")

    def test_surveys(self):
        labelled = "".join(f"shot {n}\t{x}\t{z}\t\n" for n, (x, z) in enumerate(PLACES))
        for names, content in [
            ("", "depth,offset\n" + text(PLACES[:, ::-1], ",")),
            ("", "sz sx\n" + text(PLACES[:, ::-1])),
            ("", "x (feet);z_mm\n" + text(PLACES / [0.3048, 1e-3], ";", "{:.8f}")),
            ("", f"name\tSourceX\tSourceDepth\tnote\n{labelled}Total\t1250\t95\t\n"),
            ("", "3\n" + text(PLACES)),
            ("", "Source depth   Source x\n" + text(PLACES[:, ::-1])),
            ("", "DepthKm,OffsetKm\n" + text(PLACES[:, ::-1] / 1000, ",")),
            (":x,-,z", "3\n" + text(np.c_[PLACES[:, 0], [0] * 3, PLACES[:, 1], [9] * 3])),
        ]:
            with self.subTest(content=content):
                results = self.solve(f"{SMALL} -sources {self.write('shots', content)}{names}")
                np.testing.assert_allclose(results["sources"], PLACES)
        run = self.succeed(f"{SMALL} -sources " + self.write("shots", "3\n" + text(np.c_[PLACES, [0] * 3, [9] * 3])))
        self.assertIn("sources 3, the first at 100,20", run.stdout)
        self.assertIn("columns 1 and 2", run.stderr)
        self.assertIn("sources 3", self.succeed(f"{SMALL} -sources " + self.write("shots", "1 1\n2 2\n3 3\n")).stdout)
        for content, phrase in [("x,elevation\n100,20\n", "elevation"), ("x (rods),z\n100,20\n", "rods"),
                                ("Positions in feet\n100,20\n", "unit"), ("4\n" + text(PLACES), "count 4"),
                                ("2\n100 0 20\n300 0 20\n", "3 columns"), ("sx,sz,gx,gz\n1,2,3,4\n", "both"),
                                ("id,x,z\nA,10,2\nB,30,4\nRazem,40,6\n", "sums"),
                                (text([*PLACES, PLACES.sum(0)]), "sums"),
                                ("id,x,z\nA,10,2\nB,30,4\nMittel,20,3\n", "means"),
                                ("id,x,z\n1,10,2\n2,30,4\nStdev,14,1\n", "summary"),
                                ("# columns: z x\n20 100\n", "depth before x"), ("x z\n0 9 2\n1 8 2\n", ":-,x,z"),
                                ("x,z,unit\n1,1,km\n", "unit"), ("x,z\n1,1\n# all in km\n", "unit")]:
            self.assert_refused(f"{SMALL} -sources {self.write('shots', content)}", "shots", phrase)

    def test_an_empty_dataset_is_refused_unread(self):
        with h5py.File(self.folder / "vp.h5", "w") as root:
            root.create_dataset("vp", (25000, 25000), "f4", chunks=True)
        self.assert_refused(f"-model vp.h5 {SPACING}", "is empty")


if __name__ == "__main__":
    unittest.main()
