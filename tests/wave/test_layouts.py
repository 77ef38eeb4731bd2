"""Models as other codes store them: cubes, structs, and spacing, units and origins beside the values."""
import struct
import unittest

import h5py
import numpy as np

from model_files import DX, DZ, SHAPE, SPACING, SPEEDS, X, Z, hdf5, matlab5, npy, npz, raw, rsf, saved, segy, text
from program import ProgramTest

FOOT = 0.3048
CUBE = np.stack([SPEEDS + 90, SPEEDS, SPEEDS + 50])  # y, z, x
XS, ZS = DX * X[0], DZ * Z[:, 0]


def with_attributes(datasets, attributes):
    """`attributes` has a dict for each object's path."""
    def save(file):
        with h5py.File(file, "w") as root:
            root.update(datasets)
            for path, values in attributes.items():
                root[path].attrs.update(values)
    return saved(save)


def stride(values, spacing):
    return hdf5(**{"data": values, "shape": values.shape, "space/shape": values.shape, "space/spacing": spacing})


def segy_cube(fields, traces=np.hstack(CUBE)):
    """`fields(line, trace)` maps byte positions to the values of a trace's header."""
    content, size = bytearray(segy(traces, 5)), 240 + 4 * len(traces)
    for n in range(traces.shape[1]):
        for position, value in fields(*divmod(n, len(XS))).items():
            struct.pack_into(">i", content, 3600 + n * size + position - 1, value)
    return bytes(content)


def numbered(line, trace):
    return {189: 100 + line, 193: 300 + 2 * trace}


class Layouts(ProgramTest):
    def test_a_cube_is_refused_as_one_and_gives_its_planes(self):
        y, z, x = np.indices(CUBE.shape).reshape(3, -1)
        for name, content, options in [
            ("m.npy", npy(CUBE), SPACING),
            ("m.h5", hdf5(vp=CUBE.transpose(1, 0, 2), n=[36, 3, 25], d=[DX, 7, DZ]), ""),
            ("m.mat", matlab5(vp=CUBE.transpose(1, 2, 0)), SPACING),
            ("m.f32", b"".join(map(raw, CUBE)), f"{SHAPE} {SPACING}"),
            ("m.rsf", rsf("stdin", "n3=3") + b"\f\f\4" + b"".join(map(raw, CUBE)), ""),
            ("m.sgy", segy_cube(numbered), SPACING),
            ("placed.sgy", segy_cube(lambda line, trace: {73: 16 * trace - 6 * line, 77: 12 * trace + 8 * line}),
             SPACING),
            ("m.csv", "x,y,z,vp\n" + text(np.c_[DX * x, 7 * y, DZ * z, CUBE.ravel()], ","), ""),
        ]:
            self.assert_not_read(name, content, "3D", "-slice", options=options)
            self.assert_read(name, content, f"{options} -slice 1")
        self.assert_read("other.npy", npy(CUBE.transpose(1, 0, 2)), f"{SPACING} -slice :,1,:")
        self.assert_read("stride.h5", stride(CUBE.transpose(2, 0, 1), (DX, 7, DZ)), "-slice 1")
        self.assert_refused(f"-model m.npy {SPACING} -slice 3", "(3, 25, 36)", "no model 3")
        self.assert_not_read("ragged.sgy", segy_cube(numbered, np.hstack(CUBE)[:, :-5]), "3D", "-shape 103,25")

    def test_one_plane_needs_no_slice(self):
        self.assert_read("one.h5", hdf5(vp=SPEEDS[None]))
        self.assert_read("one.mat", matlab5(vp=SPEEDS[None]))
        self.assert_read("crooked.sgy", segy_cube(lambda _, n: {189: 100 + abs(n - 9) // 3, 193: n}, SPEEDS))

    def test_spacing_beside_the_model(self):
        pair = [("1", "f8"), ("2", "f8")]
        for name, content in [
            ("steps.npz", npz(vp=SPEEDS, dx=DX, dz=DZ)),
            ("turned.npz", npz(vp=SPEEDS.T, x_km=XS / 1000, depth_km=ZS / 1000)),
            ("struct.mat", matlab5(model={"vp": SPEEDS, "name": "line 7", "grid": {"x": XS, "z": ZS}})),
            ("attributes.h5", with_attributes({"a/vp": SPEEDS, "b/dx": 3.0, "b/dz": 3.0}, {"a": {"dx": DX, "dz": DZ}})),
            ("tuples.jld", with_attributes({"vp": SPEEDS, "n": np.array((36, 25), pair),
                                            "d": np.array((DX, DZ), pair)}, {})),
            ("stride.h5", stride(SPEEDS.T, (DX, DZ))),
        ]:
            self.assert_read(name, content, "")
        self.assert_read("stride.h5", stride(SPEEDS.T, (DX, DZ)), f"-transpose {SPACING}")
        self.assert_not_read("order.npz", npz(vp=SPEEDS, spacing=[DX, DZ]), "order", "-spacing", options="")
        self.assert_not_read("km.npz", npz(vp=SPEEDS, dx=0.02, dz=0.0125), "0.0125", "-spacing", options="")
        self.assert_not_read("uneven.npz", npz(vp=SPEEDS, x=XS, z=ZS**2), "not evenly", options="")

    def test_feet(self):
        self.assert_read("root.h5", with_attributes({"vp": SPEEDS / FOOT}, {"/": {"Units": "ft/s"}}))
        self.assert_read("texts.mat", matlab5(vp=SPEEDS / FOOT, dx=DX / FOOT, dz=DZ / FOOT, units="ft, ft/s"), "")
        self.assert_not_read("steps.npz", npz(vp=SPEEDS / FOOT, dx=65, dz=41, units="ft/s"), "feet", options="")
        self.assert_not_read("lengths.h5", with_attributes({"vp": SPEEDS / FOOT}, {"/": {"units": "feet"}}), "-units")
        in_feet = bytearray(segy(SPEEDS / FOOT, 5))
        struct.pack_into(">h", in_feet, 3254, 2)
        self.assert_not_read("feet.sgy", bytes(in_feet), "feet", "-units ft/s")
        self.assert_read("feet.sgy", bytes(in_feet), f"{SPACING} -units ft/s")

    def test_only_the_right_array_is_offered(self):
        self.assert_not_read("both.h5", hdf5(density=SPEEDS / 2, vp=SPEEDS), "both.h5:/vp")
        self.assert_refused(f"-model both.h5:/vp {SPACING} -density both.h5", "both.h5:/density")
        self.assert_not_read("two.npz", npz(a=SPEEDS, b=SPEEDS + 1), "a (1501 to 2964), b (1502 to 2965)")
        self.assert_not_read("rho.npz", npz(rho=SPEEDS), "another quantity")
        self.assert_not_read("cells.mat", matlab5(models=np.array([SPEEDS, "note"], object)), "cell array")

    def test_the_origin_of_a_file(self):
        self.write("m.npz", npz(vp=SPEEDS[::-1], x=4.2e5 + XS, elevation=30 - ZS[::-1]))
        self.assertIn("-origin file", self.succeed("-model m.npz -grid 30,30").stderr)
        results = self.solve("-model m.npz -origin file -grid 48,37 -pml_width 6 -frequency 7")
        np.testing.assert_allclose([results["x"][6], results["z"][6]], [4.2e5, -30])
        self.assert_close(results["speed"][6:-6, 6:-6], SPEEDS, 1e-6)
        self.assert_refused(f"-model {self.write('m.npy', npy(SPEEDS))} {SPACING} -origin file", "-origin X,Z")


if __name__ == "__main__":
    unittest.main()
