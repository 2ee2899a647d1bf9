"""What planning a scan gains over measuring at random, how honest the error estimate stays, and what a round costs.

    python benchmarks/scan.py [FOLDER] [--parts PART ...] [--seed N]

Without a folder it runs on the grey pictures that install with scikit-image. With one, it runs on every grey picture
there. Pictures are scaled to [0, 1] and cut to their central 256 × 256. A guided scan spends two fifths of its dose
evenly, and the rest in six equal rounds. All scans are filled at the default effort. It takes about four minutes.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from quality import folder_data, installed_data, prepare
from skimage import data

import napari_wl1 as wl1

PIXELS, LINES, SIGMA = 0.15, 0.25, 0.05
Row = dict[str, float]


def guided(measured: np.ndarray, dose: float, seed: int, pattern: str = "pixels", **options: Any) -> np.ndarray:
    """What is still missing after a guided scan. The planner sees only what has been measured."""
    if pattern == "pixels":
        places, missing = measured.size, wl1.random_mask(measured.shape, 0.4 * dose, pattern="even", rng=seed)
    else:
        places, missing = len(measured), even_lines(measured.shape, 0.4 * dose, seed)
    for count in np.diff(np.rint(np.linspace(0.4, 1, 7) * dose * places)).astype(int):
        scan = np.where(missing, np.nan, measured)
        missing = missing & ~wl1.next_samples(scan, count=count, pattern=pattern, rng=seed, **options)
    return missing


def even_lines(shape: tuple[int, ...], dose: float, seed: int) -> np.ndarray:
    return np.broadcast_to(wl1.random_mask(shape[0], dose, pattern="even", rng=seed)[:, None], shape)


def quality(truth: np.ndarray, measured: np.ndarray, missing: np.ndarray, **options: Any) -> float:
    return wl1.psnr(truth, wl1.inpaint(np.where(missing, np.nan, measured), **options), data_range=1)


def pixels(truth: np.ndarray, seed: int) -> Row:
    """15% of the pixels: the PSNR in dB, and the guided scan's estimated error over its true error."""
    masks = {
        "random": wl1.random_mask(truth.shape, PIXELS, rng=seed),
        "random 30%": wl1.random_mask(truth.shape, 2 * PIXELS, rng=seed),
        "grid": wl1.random_mask(truth.shape, PIXELS, pattern="grid", rng=seed),
        "even": wl1.random_mask(truth.shape, PIXELS, pattern="even", rng=seed),
    }
    missing = guided(truth, PIXELS, seed)
    result = wl1.reconstruct(np.where(missing, np.nan, truth))
    return {name: quality(truth, truth, mask) for name, mask in masks.items()} | {
        "guided": wl1.psnr(truth, result.data, data_range=1),
        "honesty": (result.estimated_rmse or np.nan) / wl1.rmse(truth[missing], result.data[missing]),
    }


def lines(truth: np.ndarray, seed: int) -> Row:
    """25% of the lines: the PSNR in dB."""
    masks = {
        "random": wl1.random_mask(truth.shape, LINES, pattern="lines", rng=seed),
        "grid": np.broadcast_to(wl1.random_mask(len(truth), LINES, pattern="grid", rng=seed)[:, None], truth.shape),
        "even": even_lines(truth.shape, LINES, seed),
        "guided": guided(truth, LINES, seed, "lines"),
    }
    return {name: quality(truth, truth, mask) for name, mask in masks.items()}


def noise(truth: np.ndarray, seed: int) -> Row:
    """15% of the pixels, with noise of σ = 0.05: the PSNR in dB. The last scan is planned without being told σ."""
    noisy = wl1.add_noise(truth, sigma=SIGMA, rng=seed + 1)
    masks = {
        "random": wl1.random_mask(truth.shape, PIXELS, rng=seed),
        "even": wl1.random_mask(truth.shape, PIXELS, pattern="even", rng=seed),
        "guided": guided(noisy, PIXELS, seed, sigma=SIGMA),
        "not told": guided(noisy, PIXELS, seed),
    }
    return {name: quality(truth, noisy, mask, sigma=SIGMA) for name, mask in masks.items()}


def seconds(work: Callable[[], object]) -> float:
    """The least time of five runs."""
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_times() -> None:
    print("\nSeconds for a round that adds 1.5% to 512 × 512 pixels, and for a fast fill of the same scan.")
    for dose in (0.06, 0.15):
        scan = np.where(wl1.random_mask((512, 512), dose, pattern="even"), np.nan, data.camera())
        planning = seconds(partial(wl1.next_samples, scan, count=round(0.015 * scan.size)))
        filling = seconds(partial(wl1.inpaint, scan, effort="fast"))
        print(f"{dose:4.0%} measured: round {planning:.2f}, fill {filling:.2f}, ratio {planning / filling:.2f}")
    for side in (512, 2048):
        drawing = seconds(partial(wl1.random_mask, (side, side), pattern="even"))
        print(f"An even mask of {side} × {side}: {drawing:.2f}")


def print_table(part: Callable[[np.ndarray, int], Row], pictures: dict[str, np.ndarray], seed: int) -> None:
    print(f"\n{part.__doc__}")
    rows = []
    for name, truth in pictures.items():
        row = part(truth, seed)
        if not rows:
            print(" " * 30 + "".join(f"{column:>12}" for column in row))
        rows.append(list(row.values()))
        print(f"{name:30}" + "".join(f"{figure:12.2f}" for figure in rows[-1]), flush=True)
    print(f"{'mean':30}" + "".join(f"{figure:12.2f}" for figure in np.mean(rows, axis=0)))


def main() -> None:
    tables = {"pixels": pixels, "lines": lines, "noise": noise}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--parts", nargs="+", choices=[*tables, "time"], default=[*tables, "time"])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    found = folder_data(arguments.folder) if arguments.folder else installed_data()
    pictures = {name: prepare(values)[1] for name, values in found if values.ndim == 2}
    if not pictures:
        parser.error(f"{arguments.folder} holds no grey picture.")
    for part in arguments.parts:
        if part in tables:
            print_table(tables[part], pictures, arguments.seed)
        else:
            print_times()


if __name__ == "__main__":
    main()
