"""Focuses 500 kHz ultrasound through a skull-like layer with fpm-solve, and draws skull.png in the current folder.

    python3 skull.py [/path/to/fpm-solve [options]]

A source at the target gives the phase with which each element hears it. Delays that undo those phases make the
elements' waves arrive there together.
"""
import subprocess
import sys

import h5py  # type: ignore[import]
import numpy as np

FREQUENCY, STEP = 5e5, 1e-4
TARGET = "0.008,0.05"
ELEMENTS = np.linspace(-0.024, 0.024, 65)  # their x; all lie at z = 0


def solve(options: str) -> None:
    model = "-model head.npz:vp -density head.npz:rho -quality head.npz:q -origin file"
    subprocess.run([*(sys.argv[1:] or ["fpm-solve"]), *f"{model} -frequency {FREQUENCY} {options}".split()], check=True)


def main() -> None:
    x, z = np.arange(-450, 451) * STEP, np.arange(-30, 651) * STEP
    below = 0.075 - np.hypot(x, z[:, None] - 0.083)  # the outer face of the bone
    bone = (below > 0) & (below < 0.006 + 0.0015 * np.sin(x / 0.005))
    np.savez("head.npz", x=x, z=z, vp=np.where(bone, 2800, 1500), rho=np.where(bone, 1850, 1000),
             q=np.where(bone, 30, 1000))

    np.savez("array.npz", x=ELEMENTS, z=0)
    solve(f"-sources {TARGET} -receivers array.npz -receivers_only -output target.h5")
    with h5py.File("target.h5") as file:
        arrivals = np.unwrap(np.angle(file["receiver_data"][0, 0])) / (2 * np.pi * FREQUENCY)

    np.savez("array.npz", x=ELEMENTS, z=0, delay_s=arrivals.max() - arrivals, weight=np.hamming(len(ELEMENTS)) ** 0.5)
    solve("-sources array.npz -simultaneous -receivers -0.02:0.02:0.0002,0.05 -receivers_only -output beam.h5 "
          "-picture skull.png")


if __name__ == "__main__":
    main()
