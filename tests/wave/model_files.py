"""A small model, and the bytes of each file format, written without the code under test."""
import io
import struct

import h5py
import numpy as np

DX, DZ = 20, 12.5
# Rows are depths. The speeds are whole numbers, so that every format holds them exactly.
Z, X = np.indices((25, 36))
SPEEDS = 1501.0 + 37 * Z + 5 * X + 400 * (Z > 8 + X / 4)
SHAPE = "-shape 36,25"
SPACING = f"-spacing {DX},{DZ}"


def raw(values, dtype="<f4"):
    return values.T.astype(dtype).tobytes()


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


def saved(save, **arrays):
    file = io.BytesIO()
    save(file, **arrays)
    return file.getvalue()


def npz(**arrays):
    return saved(np.savez, **arrays)


def matlab5(**arrays):
    from scipy.io import savemat  # slow to load, and seldom needed
    return saved(savemat, mdict=arrays, do_compression=True)


def hdf5(**datasets):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for name, values in datasets.items():
            root.create_dataset(name, data=values, compression="gzip")
    return file.getvalue()


def matlab(values):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        root.create_dataset("vp", data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
        root.create_dataset("depths", data=Z[:, :1].T).attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def ibm_floats(values):
    exponent = np.floor(np.log2(values) / 4).astype(np.int64) + 1
    return (exponent + 64) << 24 | np.round(values / 16.0**exponent * 2**24).astype(np.int64)


def segy(values, code, order=">", extended_headers=0, revision=0x100):
    header = bytearray(b"C".ljust(80) * 40 + bytes(400))
    struct.pack_into(order + "hhh", header, 3220, len(values), 0, code)
    struct.pack_into(order + "hhh", header, 3500, revision, 1, extended_headers)
    samples = ibm_floats(values) if code == 1 else values
    dtype = order + {1: "u4", 2: "i4", 3: "i2", 6: "f8", 16: "u1"}.get(code, "f4")
    traces = b"".join(bytes(240) + trace.astype(dtype).tobytes() for trace in samples.T)
    return bytes(header) + b" " * 3200 * extended_headers + traces


def rsf(samples, more=""):
    """A header in kilometres, whose history first says something else."""
    return (f'sfspike\n\tn1=7 in="gone.rsf@"\n\nsfput\n\tn1=25 n2=36 d1={DZ / 1000} d2={DX / 1000}\n'
            f'\tunit1="km" unit2="km" data_format="native_float" in="{samples}" {more}\n').encode()


def text(values, separator=" ", form="{:g}", line_end="\n"):
    return "".join(separator.join(map(form.format, row)) + line_end for row in values)


def points():
    return np.column_stack([DX * X.ravel(), DZ * Z.ravel(), SPEEDS.ravel()])
