"""Compare tiled results with whole ones, over the image and along the seams.

    python benchmarks/tiles.py [--effort fast]

The images are patchworks of photographs, large enough to be tiled as dask arrays and small enough to be solved whole
in memory. The exit code is 1 if tiling changes the PSNR by more than 0.1 dB, or loses more than that on the seams.
"""

import argparse
import sys
from typing import Any

import dask.array as da
import numpy as np
from large import CHUNK, truth

import napari_wl1 as wl1

LIMIT = 0.1  # dB
SEAM = 4  # pixels on each side of a seam that count as on it
KEEP, SIGMA = 0.15, 0.1


def patchwork(side: int) -> np.ndarray:
    """Shifted, so that the edges between photographs do not fall on the seams."""
    count = side // CHUNK + 2
    whole = np.block([[truth((row, column)) for column in range(count)] for row in range(count)])
    return whole[100 : 100 + side, 100 : 100 + side]


def compare(name: str, side: int, noisy: bool, **options: Any) -> bool:
    clean = patchwork(side)
    data = wl1.add_noise(clean, sigma=SIGMA, rng=0) if noisy else clean
    missing = None if noisy else wl1.random_mask(clean.shape, keep=KEEP, rng=0)
    restore = wl1.denoise if noisy else wl1.inpaint
    whole, lazy = restore(data, missing, **options), restore(da.from_array(data, chunks=-1), missing, **options)
    seams = np.zeros(clean.shape, bool)
    for axis, sizes in enumerate(lazy.chunks):
        for seam in np.cumsum(sizes)[:-1]:
            seams.swapaxes(0, axis)[seam - SEAM : seam + SEAM] = True
    errors = np.square([whole - clean, lazy.compute() - clean])
    everywhere, on_seams = (
        -10 * np.log10(e.mean(axis=1, dtype=float)) for e in (errors.reshape(2, -1), errors[:, seams])
    )
    change, seam_change = everywhere[1] - everywhere[0], on_seams[1] - on_seams[0]
    print(
        f"| {name} | {side}² | {lazy.npartitions} | {everywhere[0]:.2f} | {change:+.2f} | {seam_change:+.2f} |",
        flush=True,
    )
    return bool(abs(change) <= LIMIT and seam_change >= -LIMIT)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--effort", choices=("fast", "balanced", "best"), default="balanced")
    effort = parser.parse_args().effort
    print("| job | size | tiles | whole, dB | tiled − whole | the same on seams |\n|---|---|---|---|---|---|")
    passed = [
        compare("wavelet frame, blind denoising", 3584, noisy=True, frame="wavelet"),
        compare(f"wavelet frame, {KEEP:.0%} kept", 1280, noisy=False, frame="wavelet"),
        compare(f"default ({effort}), blind denoising", 1280, noisy=True, effort=effort),
        compare(f"default ({effort}), {KEEP:.0%} kept", 1280, noisy=False, effort=effort),
    ]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
