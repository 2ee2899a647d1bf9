"""Quality on the damage that instruments really do, with nothing told to the method.

    python benchmarks/damage.py [--seed N]

The damage is simulated on data that installs with the project, and on made-up records. Each cell is a mean PSNR in dB:
over the whole of the data for noise, and over the gaps for gaps. The last column is the range of `estimated_rmse` over
the true error. It takes about two minutes.
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pywt
from quality import installed_data, prepare
from scipy import ndimage, signal
from skimage import restoration

import napari_wl1 as wl1

SIGMA = 0.05


class Case(NamedTuple):
    truth: np.ndarray
    damaged: np.ndarray
    usual: np.ndarray  # This is the result of the tool that people reach for.
    options: dict[str, Any]


def wavelets(values: np.ndarray, **options: Any) -> np.ndarray:
    return restoration.denoise_wavelet(values, wavelet="sym4", **options)


def noise_jobs(truth: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, str, Case]]:
    """Each job's name, that of the usual tool, and the case for one picture."""
    blind, white = {"sigma": "auto"}, SIGMA * rng.standard_normal(truth.shape)
    specks = np.where(rng.random(truth.shape) < 0.04, rng.random(truth.shape), truth + white)
    yield "4% faulty pixels", "3×3 median", Case(truth, specks, ndimage.median_filter(specks, 3), blind)
    striped = truth + white + SIGMA * rng.standard_normal((len(truth), 1))
    levels = np.median(striped, axis=1, keepdims=True)
    levelled = wavelets(striped - levels + ndimage.gaussian_filter(levels, 4))
    yield "row offsets", "row medians, BayesShrink", Case(truth, striped, levelled, blind)
    uneven = truth + white * np.geomspace(0.4, 2, truth.shape[1])
    yield "σ grows fivefold across the field", "BayesShrink", Case(truth, uneven, wavelets(uneven), blind)
    counts = rng.poisson(30 * truth) / 30
    rooted = (wavelets(np.sqrt(30 * counts + 3 / 8)) ** 2 - 1 / 8) / 30
    yield "shot noise, 30 photons at white", "Anscombe, BayesShrink", Case(truth, counts, rooted, blind)
    speckled = (truth + 0.1) * rng.gamma(6, 1 / 6, truth.shape)
    logged = np.exp(wavelets(np.log(speckled)))
    logged *= speckled.mean() / logged.mean()
    yield "speckle, six looks", "logarithm, BayesShrink", Case(truth + 0.1, speckled, logged, blind)
    large, blurred = (ndimage.zoom(each[:128, :128], 2) for each in (truth, truth + white))
    yield (
        "noise, then enlarged twofold",
        "Gaussian blur",
        Case(large, blurred, ndimage.gaussian_filter(blurred, 1.5), blind),
    )


def cube_job(truth: np.ndarray, rng: np.random.Generator) -> tuple[str, str, Case]:
    bands = truth.shape[2]
    damaged = truth + rng.uniform(0.005, SIGMA, bands) * rng.standard_normal(truth.shape)
    damaged += SIGMA * rng.standard_normal(truth.shape[1:]) * (rng.random(bands) < 0.25)
    damaged = np.where(rng.random(truth.shape) < 0.03, rng.integers(0, 2, truth.shape), damaged)
    damaged[:, rng.random(truth.shape[1:]) < 0.005] = 0
    case = Case(truth, damaged, ndimage.median_filter(damaged, 3), {"sigma": "auto", "channel_axis": 2})
    return "a cube with specks, stripes and dead columns", "3×3×3 median", case


def straight_lines(damaged: np.ndarray) -> np.ndarray:
    """Linear interpolation along the first axis."""

    def along(line: np.ndarray) -> np.ndarray:
        seen = np.flatnonzero(~np.isnan(line))
        return (
            np.interp(np.arange(len(line)), seen, line[seen]) if len(seen) else np.full(len(line), np.nanmean(damaged))
        )

    return np.apply_along_axis(along, 0, damaged)


def gap_jobs(picture: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, str, Case]]:
    def case(truth: np.ndarray, missing: np.ndarray, **options: Any) -> Case:
        truth = (truth - truth.min()) / np.ptp(truth)
        damaged = np.where(missing, np.nan, truth)
        return Case(truth, damaged, straight_lines(damaged), options)

    def drift(*shape: int) -> np.ndarray:
        return 0.2 * signal.lfilter([1], [1, -0.98], rng.standard_normal(shape), axis=0)

    def outages(shape: tuple[int, ...], count: int, length: int) -> np.ndarray:
        starts = rng.random(shape) < count / shape[0]
        starts[rng.integers(shape[0])] |= ~starts.any(axis=0)
        return ndimage.maximum_filter1d(starts, length, axis=0)

    hours, line = np.arange(5000), "straight lines"
    daily = np.sin(2 * np.pi * hours / 24) + 0.4 * np.sin(4 * np.pi * hours / 24 + 1)
    record = 2 * daily + drift(5000) + hours / 2000 + 0.2 * rng.standard_normal(5000)
    yield "an hourly record, whole weeks missing", line, case(record, outages((5000,), 3, 168))
    heartbeat = pywt.data.ecg().astype(float)
    yield "an electrocardiogram, gaps of 25 samples", line, case(heartbeat, outages(heartbeat.shape, 4, 25))
    network = np.c_[daily[:2000], drift(2000, 3)] @ rng.normal(1, 0.5, (4, 12)) + 0.4 * drift(2000, 12)
    yield "12 sensors, outages of two days", line, case(network, outages(network.shape, 5, 48), channel_axis=1)
    weather = ndimage.gaussian_filter(rng.standard_normal((2, 12, 96, 96)), (0, 0, 8, 8))
    days = picture[:96, :96] * rng.uniform(0.6, 1.4, (12, 1, 1)) + rng.normal(0, 0.2, (12, 1, 1)) + weather[0]
    days += 0.01 * rng.standard_normal(days.shape)
    yield "12 days, 30% under cloud", "straight lines in time", case(days, weather[1] > np.quantile(weather[1], 0.7))


def scores(case: Case) -> list[float]:
    """The PSNR of the input, of the usual tool and of ours, and our estimated error over the true one."""
    gaps = np.isnan(case.damaged)
    scored = gaps if gaps.any() else ~gaps
    result = wl1.reconstruct(case.damaged, **case.options)
    errors = [wl1.rmse(case.truth[scored], each[scored]) for each in (case.damaged, case.usual, result.data)]
    return [*(-20 * np.log10(errors)), (result.estimated_rmse or np.nan) / errors[2]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    rng = np.random.default_rng(parser.parse_args().seed)
    rows: dict[tuple[str, str], list[list[float]]] = {}
    makers: dict[str, Callable[[np.ndarray], list[tuple[str, str, Case]]]] = {
        "grey": lambda truth: [*noise_jobs(truth, rng), *gap_jobs(truth, rng)],
        "cube": lambda truth: [cube_job(truth, rng)],
    }
    for kind, truth in (prepare(values) for _, values in installed_data()):
        for job, tool, case in makers[kind](truth) if kind in makers else []:
            rows.setdefault((job, tool), []).append(scores(case))
    print("| damage | input | the usual tool | ours | estimated over true error |\n|---|---|---|---|---|")
    for (job, tool), cases in rows.items():
        (given, usual, ours, _), honesty = np.mean(cases, axis=0), np.array(cases)[:, 3]
        before = "" if np.isnan(given) else f"{given:.1f}"
        print(f"| {job} | {before} | {usual:.1f} ({tool}) | {ours:.1f} | {honesty.min():.2f} to {honesty.max():.2f} |")


if __name__ == "__main__":
    main()
