"""Quality and time of the automatic method beside the tools in common use.

    python benchmarks/quality.py [FOLDER] [--jobs JOB ...] [--efforts EFFORT ...] [--each]

Without a folder it runs on pictures that install with scikit-image, a cube and signals. With one, it runs on every file
there that `wl1.io.read` opens. Data is scaled to [0, 1] and pictures are cut to their central 256 × 256. Each row is
the mean PSNR in dB, and the mean seconds, over one job's cases. Peers that are not installed are left out; they come
with `pip install ".[benchmark]"`.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pywt
from scipy import interpolate
from skimage import color, data, restoration

import napari_wl1 as wl1
from napari_wl1._samples import indian_pines

SIDE = 256
SIGMA = {"grey": 25 / 255, "colour": 25 / 255, "cube": 0.05, "signal": 0.05}
JOBS = {  # the kind of data, and the options of its mask; None adds noise instead
    "grey, 15% kept": ("grey", {"keep": 0.15}),
    "grey, 50% kept": ("grey", {"keep": 0.5}),
    "grey, a third of the lines": ("grey", {"keep": 1 / 3, "pattern": "lines"}),
    "grey, 12×12 holes": ("grey", {"keep": 0.92, "pattern": "blocks", "block_size": 12}),
    "colour, 15% kept": ("colour", {"keep": 0.15}),
    "cube, 25% kept": ("cube", {"keep": 0.25}),
    "signal, 30% kept": ("signal", {"keep": 0.3}),
    "grey, noise": ("grey", None),
    "colour, noise": ("colour", None),
    "cube, noise": ("cube", None),
    "signal, noise": ("signal", None),
}
Methods = dict[str, Callable[[], np.ndarray]]


def installed_data() -> Iterator[tuple[str, np.ndarray]]:
    for name in ("camera", "brick", "grass", "coins", "cell", "text"):
        yield name, getattr(data, name)()
    for name in ("astronaut", "chelsea", "immunohistochemistry"):
        yield name, getattr(data, name)()
        yield f"{name} in grey", color.rgb2gray(getattr(data, name)())
    yield "Indian Pines", np.moveaxis(indian_pines()[0], 0, -1)
    yield "ECG", pywt.data.ecg()
    for name in ("Doppler", "HeaviSine"):
        yield name, pywt.data.demo_signal(name, 2048)


def folder_data(folder: Path) -> Iterator[tuple[str, np.ndarray]]:
    for path in sorted(path for path in folder.iterdir() if path.is_file()):
        try:
            dataset = wl1.io.read(path)
        except (ValueError, OSError) as error:
            print(f"Skipping {path.name}: {error}")
            continue
        values = np.asarray(dataset.data)
        values = np.squeeze(values if dataset.channel_axis is None else np.moveaxis(values, dataset.channel_axis, -1))
        if 1 <= values.ndim <= 3 and np.isfinite(values).all() and values.min() < values.max():
            yield path.name, values[..., :3] if values.shape[2:] == (4,) else values
        else:
            print(f"Skipping {path.name}: it is no complete signal, picture or cube.")


def prepare(values: np.ndarray) -> tuple[str, np.ndarray]:
    """The kind of the data, and its centre in [0, 1]."""
    values = values / 255 if values.dtype == np.uint8 else (values - float(values.min())) / np.ptp(values.astype(float))
    if values.ndim == 1:
        return "signal", values
    top, left = (max(size - SIDE, 0) // 2 for size in values.shape[:2])
    kind = "grey" if values.ndim == 2 else "colour" if values.shape[2] == 3 else "cube"
    return kind, values[top : top + SIDE, left : left + SIDE]


def fsr(damaged: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """OpenCV's frequency-selective reconstruction in its fast mode, which takes 8 bits and BGR."""
    import cv2

    order = np.s_[..., ::-1] if damaged.ndim == 3 else np.s_[...]
    source = np.ascontiguousarray((damaged[order] * 255).round().astype(np.uint8))
    filled = np.zeros_like(source)
    cv2.xphoto.inpaint(source, (~missing).astype(np.uint8), filled, cv2.xphoto.INPAINT_FSR_FAST)
    result = filled[order] / 255
    result[~missing] = damaged[~missing]
    return result


def bm3d(noisy: np.ndarray, sigma: float) -> np.ndarray:
    """BM3D; for a cube, on each of its first ten principal components."""
    import bm3d as peer

    if noisy.ndim == 2 or noisy.shape[2] == 3:
        return (peer.bm3d if noisy.ndim == 2 else peer.bm3d_rgb)(noisy, sigma)
    centred = noisy - noisy.mean(axis=(0, 1))
    axes = np.linalg.eigh(np.tensordot(centred, centred, ((0, 1), (0, 1))))[1][:, -10:]
    components = np.dstack([peer.bm3d(centred @ axis, sigma) for axis in axes.T])
    return noisy - centred + components @ axes.T


def spline(damaged: np.ndarray, missing: np.ndarray) -> np.ndarray:
    seen = np.flatnonzero(~missing)
    return interpolate.CubicSpline(seen, damaged[seen])(np.arange(len(damaged)).clip(seen[0], seen[-1]))


def contest(kind: str, truth: np.ndarray, mask: dict | None, efforts: list[str], seed: int) -> Methods:
    """Every method that suits one damaged copy of the truth."""
    bands = {"channel_axis": -1 if truth.ndim == 3 else None}
    if mask is None:
        noisy = wl1.add_noise(truth, sigma=SIGMA[kind], rng=seed)
        ours = partial(wl1.denoise, noisy, sigma=SIGMA[kind], **bands)
        peers = {"BayesShrink": partial(restoration.denoise_wavelet, noisy, SIGMA[kind], "sym4", **bands)}
        if kind != "signal" and find_spec("bm3d"):
            peers["BM3D"] = partial(bm3d, noisy, SIGMA[kind])
        peers["balanced, blind"] = partial(wl1.denoise, noisy, **bands)
    else:
        missing, damaged = wl1.random_mask(truth.shape[:2], rng=seed, **mask), truth.copy()
        damaged[missing] = 0
        ours = partial(wl1.inpaint, damaged, missing, **bands)
        peers = {"biharmonic": partial(restoration.inpaint_biharmonic, damaged, missing, **bands)}
        if kind == "signal":
            peers = {"cubic spline": partial(spline, damaged, missing)}
        elif kind != "cube" and find_spec("cv2"):
            peers["FSR"] = partial(fsr, damaged, missing)
    return peers | {"the paper": partial(ours, frame="wavelet")} | {e: partial(ours, effort=e) for e in efforts}


def calibration(truths: list[np.ndarray], mask: dict) -> str:
    """How well the default knows its own error on the filled samples."""
    ratios, covered = [], []
    for seed, truth in enumerate(truths):
        missing = wl1.random_mask(truth.shape[:2], rng=seed, **mask)
        result = wl1.reconstruct(truth, missing, channel_axis=-1 if truth.ndim == 3 else None)
        if result.estimated_rmse is not None:
            ratios.append(result.estimated_rmse / wl1.rmse(truth[missing], result.data[missing]))
            covered.append(np.mean((np.abs(result.data - truth) < 2 * result.uncertainty)[missing]))
    if not ratios:
        return "too few samples for an error estimate"
    return (
        f"estimated over true RMSE {min(ratios):.2f} to {max(ratios):.2f}; "
        f"{min(covered):.0%} to {max(covered):.0%} of errors within twice the uncertainty"
    )


def warm_up() -> None:
    """Compile the kernels, so that no case is timed with that."""
    image = data.camera()[:64, :64] / 255
    for frame in ("auto", "wavelet"):
        wl1.inpaint(image, wl1.random_mask(image.shape, keep=0.5), frame=frame)
        wl1.denoise(image, sigma=0.1, frame=frame)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--jobs", nargs="+", default=[""], help="only the jobs whose names hold one of these texts")
    parser.add_argument("--efforts", nargs="+", default=["fast", "balanced"], choices=["fast", "balanced", "best"])
    parser.add_argument("--each", action="store_true", help="also print the PSNR of every case")
    arguments = parser.parse_args()
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder.")
    found = folder_data(arguments.folder) if arguments.folder else installed_data()
    cases = [(name, *prepare(values)) for name, values in found]
    if not cases:
        parser.error(f"{arguments.folder} holds no signal, picture or cube that can be read.")
    warm_up()
    for job, (wanted, mask) in JOBS.items():
        scores = defaultdict(list)
        for seed, (name, kind, truth) in enumerate(cases):
            if kind != wanted or not any(text in job for text in arguments.jobs):
                continue
            for method, run in contest(kind, truth, mask, arguments.efforts, seed).items():
                start = time.perf_counter()
                estimate = run()
                seconds = time.perf_counter() - start
                scores[method].append((wl1.psnr(truth, estimate.clip(0, 1), data_range=1), seconds))
            if arguments.each:
                print(f"  {name}:", ", ".join(f"{method} {rows[-1][0]:.2f}" for method, rows in scores.items()))
        if scores:
            means = ("{} {:.2f} dB, {:.2f} s".format(method, *np.mean(rows, axis=0)) for method, rows in scores.items())
            print(f"{job}:", " | ".join(means), flush=True)
            if mask:
                print(" ", calibration([truth for _, kind, truth in cases if kind == wanted], mask))


if __name__ == "__main__":
    main()
