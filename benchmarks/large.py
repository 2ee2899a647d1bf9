"""Restore a Zarr data set that is far larger than the memory allowed, and print time, quality and peak memory.

    python benchmarks/large.py                  # 4.3 GB; needs about twice that on disk
    python benchmarks/large.py --gigabytes 0.3

The data is one noisy image, a patchwork of photographs. It is denoised blind with the wavelet frame, and every pixel
of the result is compared with the truth. The exit code is 1 if memory passed its limit or the image did not improve.
"""

import argparse
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import skimage.data
import zarr

import napari_wl1 as wl1

MEMORY_LIMIT = 1.5e9
SIGMA = 0.1
CHUNK = 512  # the side of the photographs, and of the input's chunks
PHOTOGRAPHS = ("camera", "moon", "brick", "grass", "gravel")


@cache
def photograph(name: str) -> np.ndarray:
    return getattr(skimage.data, name)().astype(np.float32) / 255


def truth(chunk: tuple[int, ...]) -> np.ndarray:
    """One of the photographs, turned and shifted at random."""
    rng = np.random.default_rng([0, *chunk])
    return np.roll(np.rot90(photograph(rng.choice(PHOTOGRAPHS)), rng.integers(4)), rng.integers(CHUNK), axis=0)


def generate(path: Path, gigabytes: float) -> zarr.Array:
    side = 2 * CHUNK * int(np.ceil(np.sqrt(gigabytes * 1e9 / 4) / (2 * CHUNK)))
    noisy = zarr.create_array(path, shape=(side, side), chunks=(CHUNK, CHUNK), dtype=np.float32, compressors=None)
    for chunk in np.ndindex(noisy.cdata_shape):
        noise = np.random.default_rng([1, *chunk]).standard_normal((CHUNK, CHUNK), np.float32)
        noisy.blocks[chunk] = truth(chunk) + SIGMA * noise
    return noisy


def psnr(array: zarr.Array) -> float:
    """Over the whole array, against a peak of 1."""
    total = 0.0
    for row, column in np.ndindex(array.cdata_shape):
        values = array.blocks[row, column]
        top, left = row * array.chunks[0], column * array.chunks[1]
        rows, columns = (
            range(at // CHUNK, -(-(at + n) // CHUNK)) for at, n in zip((top, left), values.shape, strict=True)
        )
        clean = np.block([[truth((i, j)) for j in columns] for i in rows])[top % CHUNK :, left % CHUNK :]
        total += float(np.square(values - clean[: len(values), : values.shape[1]]).sum(dtype=float))
    return float(-10 * np.log10(total / array.size))


def peak_memory() -> int:
    """The most bytes that this process has had resident, as the operating system counts them."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--gigabytes", type=float, default=4.2, help="the least size of the data")
    parser.add_argument("--folder", help="where to make the temporary folder; it should be on a disk")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="wl1-large-", dir=arguments.folder) as folder:
        print("Generating the data...", file=sys.stderr)
        noisy, output = generate(Path(folder, "noisy.zarr"), arguments.gigabytes), Path(folder, "restored.zarr")
        start = time.perf_counter()
        result = wl1.io.reconstruct_to_zarr(noisy, output, frame="wavelet", sigma="auto", progress=True)
        seconds = time.perf_counter() - start
        before, after = psnr(noisy), psnr(zarr.open_array(output, mode="r"))
    peak = peak_memory()
    print(f"data         {noisy.shape[0]} × {noisy.shape[1]} float32, {noisy.nbytes / 1e9:.2f} GB")
    print(f"time         {seconds:.1f} s, {noisy.size / seconds / 1e6:.1f} megapixels a second")
    print(f"noise        σ = {SIGMA}, estimated as {result.sigma:.4f}")
    print(f"PSNR         {before:.2f} dB before, {after:.2f} dB after")
    print(f"peak memory  {peak / 1e9:.2f} GB for the whole process (limit {MEMORY_LIMIT / 1e9} GB)")
    return 0 if peak < MEMORY_LIMIT and after > before else 1


if __name__ == "__main__":
    sys.exit(main())
