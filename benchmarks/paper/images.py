"""The paper's experiments on images and cubes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import color, data, transform

import napari_wl1 as wl1
from napari_wl1 import _samples
from napari_wl1.core._scores.compare import PANEL

from .report import BOTH, NOISY_PSNR, Report, Run

SEEDS = 3
QUICK_SIDE = 24


def grey_10(run: Run) -> Report:
    report = Report("A cameraman, 256×256, from 10% of the pixels, db2")
    return _inpaint(run, report, _halved(_samples.camera()), 0.10, PANEL, wavelet="db2")


def grey_15(run: Run) -> Report:
    report = Report("An astronaut, 256×256, from 15% of the pixels, db2")
    return _inpaint(run, report, _halved(255 * color.rgb2gray(_samples.astronaut())), 0.15, PANEL, wavelet="db2")


def colour(run: Run) -> Report:
    report = Report(
        "A rocket, 427×640, from 15% of the pixels, db3", {"PSNR, uniform": "21.31", "PSNR, weighted": "24.57"}
    )
    return _inpaint(run, report, data.rocket(), 0.15)


def cartoon(run: Run) -> Report:
    return _inpaint(run, Report("A cartoon, 512×512, from 4% of the pixels, db3"), _samples.circles(), 0.04)


def texture(run: Run) -> Report:
    return _inpaint(run, Report("A texture, 512×512, from 10% of the pixels, db3"), _samples.brick(), 0.10)


def large(run: Run) -> Report:
    report = Report("A retina, 972×1296, from 8% of the pixels, db3")
    return _inpaint(run, report, data.retina()[220:1192, 58:1354], 0.08)


def field(run: Run) -> Report:
    """Like a sea's surface temperature: warm in the middle latitudes, with eddies of several sizes."""
    noise = np.random.default_rng(0).standard_normal((480, 720))
    eddies = sum(width**1.5 * gaussian_filter(noise, width) for width in (4, 12, 36))
    temperature = 25 * np.sin(np.linspace(0.3, 2.6, 480))[:, None] + 1.5 * eddies
    report = Report("A smooth field, 480×720, from 14% of the pixels, db3")
    return _inpaint(run, report, temperature.astype(np.float32), 0.14)


def colour_denoising(run: Run) -> Report:
    """Which weighting wins depends on the photograph, so three more are scored."""
    paper = {"PSNR, noisy": "26.02", "PSNR, uniform": "30.67", "PSNR, weighted": "31.12"}
    report = Report("Denoising a rocket, 427×640, db3", paper)
    sigma = 255 * 10 ** (-NOISY_PSNR / 20)
    for photograph in ("rocket", "astronaut", "chelsea", "coffee"):
        truth = _sized(run, getattr(data, photograph)())
        for seed in run.seeds(SEEDS):
            noisy = wl1.add_noise(truth, sigma=sigma, rng=seed)
            estimates = {name: run.solve(noisy, sigma=sigma, channel_axis=-1, **own).data for name, own in BOTH.items()}
            if photograph != "rocket":
                _score(report, truth, {f"{name}, {photograph}": estimate for name, estimate in estimates.items()})
                continue
            titled = _score(report, truth, {"noisy": noisy, **estimates})
            if seed == 0:
                _draw(report.panels(1, 3, 2.5), truth, titled)
    return report


def cube(run: Run) -> Report:
    """Bands and pixels are counted from 1, as in the paper."""
    report = Report("Indian Pines, 80×80×200, from the spectra of 25% of the pixels, db3")
    whole, wavelengths = _samples.indian_pines()
    truth = _sized(run, np.moveaxis(whole, 0, -1))
    row, column = np.minimum((49, 24), len(truth) - 1)
    for seed in run.seeds(SEEDS):
        missing = wl1.random_mask(truth.shape[:2], keep=0.25, rng=seed)
        missing[row, column] = True  # an observed spectrum would come back exactly, and show nothing
        estimates = {name: run.solve(truth, missing, channel_axis=-1, **own).data for name, own in BOTH.items()}
        _score(report, truth, estimates)
        for name, estimate in estimates.items():
            report.add(f"RMSE at (50, 25), {name}", wl1.rmse(truth[row, column], estimate[row, column]))
        if seed == 0:
            cubes = {"original": truth, **estimates}
            report.figure.set_size_inches(10, 4.4)
            report.figure.suptitle(report.title)
            axes = report.figure.subplot_mosaic("abcss;defss")
            for band, keys in ((1, "abc"), (100, "def")):
                planes = {f"{name}, band {band}": values[..., band - 1] for name, values in cubes.items()}
                _draw([axes[key] for key in keys], truth[..., band - 1], planes)
            for name, values in cubes.items():
                axes["s"].plot(wavelengths, values[row, column], label=name, linewidth=0.9)
            axes["s"].set(title="The spectrum at (50, 25)", xlabel="wavelength (nm)")
            axes["s"].legend()
    return report


def _inpaint(
    run: Run,
    report: Report,
    image: np.ndarray,
    keep: float,
    methods: Mapping[str, dict[str, Any]] = BOTH,
    **shared: Any,
) -> Report:
    truth = _sized(run, image)
    shared["channel_axis"] = -1 if truth.ndim == 3 else None
    for seed in run.seeds(SEEDS):
        missing = wl1.random_mask(truth.shape[:2], keep=keep, rng=seed)
        estimates = {name: run.solve(truth, missing, **shared, **own).data for name, own in methods.items()}
        titled = {"original": truth, **_score(report, truth, estimates)}
        if seed == 0:
            columns = min(len(titled), 4)
            height = 10 / columns * truth.shape[0] / truth.shape[1] + 0.25
            _draw(report.panels(len(titled) // columns, columns, height), truth, titled)
    return report


def _score(report: Report, truth: np.ndarray, estimates: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Record each estimate's PSNR, and give the estimates under titles that state it."""
    titled = {}
    for name, estimate in estimates.items():
        psnr = wl1.psnr(truth, estimate)
        report.add(f"PSNR, {name}", psnr)
        titled[f"{name}: {psnr:.1f} dB"] = estimate
    return titled


def _draw(panels: Any, truth: np.ndarray, pictures: Mapping[str, np.ndarray]) -> None:
    low, high = float(truth.min()), float(truth.max())
    for axes, (title, picture) in zip(panels, pictures.items(), strict=True):
        axes.imshow(np.clip((picture - low) / (high - low), 0, 1), cmap="gray", vmin=0, vmax=1)
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()


def _halved(image: np.ndarray) -> np.ndarray:
    return transform.downscale_local_mean(image, 2).round().astype(np.uint8)


def _sized(run: Run, image: np.ndarray) -> np.ndarray:
    rows, columns = (np.linspace(0, size - 1, QUICK_SIDE).astype(int) for size in image.shape[:2])
    return image[rows][:, columns] if run.quick else image


EXPERIMENTS = {
    "grey-10": grey_10,
    "grey-15": grey_15,
    "colour": colour,
    "colour-denoising": colour_denoising,
    "cube": cube,
    "cartoon": cartoon,
    "texture": texture,
    "large": large,
    "field": field,
}
