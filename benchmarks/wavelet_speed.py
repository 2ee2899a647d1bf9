"""The wavelet frame beside SPGL1 on PyWavelets, and its transform beside PyWavelets'. `speed.py` prints these rows.

Both solvers get the same periodic db2 problem. Our time is that of a whole call at the default tolerance, proof of
the gap included. SPGL1 is stopped at the first check at which its estimate, made to fit the samples exactly, reaches
the goal: within 0.1% of the optimum for grey images, and our own objective for bands. The checks are not timed. If it
ends first, or runs out of its allowance, its time is a lower bound and the row says how far it got.
"""

import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from statistics import median
from typing import Any

import numpy as np
import pywt
import spgl1
from scipy.sparse.linalg import LinearOperator
from skimage import data, transform

import napari_wl1 as wl1
from napari_wl1._samples import indian_pines
from napari_wl1.core._machine.threads import limit_threads
from napari_wl1.core._paper.wavelets import analyse, synthesise

WAVELET = "db2"
TOLERANCE = 1e-3
CHECK_EVERY = 10  # of SPGL1's products with the transposed operator, about one an iteration
FRESH = """
import time; start = time.perf_counter()
import numpy as np, napari_wl1 as wl1
image = np.sin(np.arange(256.0)[:, None] * np.arange(256.0) / 300)
wl1.inpaint(image, wl1.random_mask(image.shape, keep=0.15, rng=0), frame="wavelet")
print(time.perf_counter() - start)
"""

Row = tuple[str, str, float, float]


class Stop(Exception):
    """Ends SPGL1 from inside its operator."""


class Peer(LinearOperator):
    """The sampling operator R·Wᵀ on PyWavelets, for all bands at once, with a stopwatch and the stopping test."""

    def __init__(self, samples: np.ndarray, seen: np.ndarray, weights: np.ndarray, levels: int) -> None:
        super().__init__(float, (len(samples), seen.size))
        self.samples, self.seen, self.weights, self.levels = samples, seen, weights.ravel(), levels
        self.slices = self._pack(np.zeros((*seen.shape, samples.shape[1])))[1]
        self.calls, self.objective = 0, np.inf

    def solve(self, goal: float, allowance: float) -> float:
        """The seconds until the objective is at most `goal`, SPGL1 ends, or the allowance is spent."""
        self.goal, self.allowance, self.start = goal, allowance, time.perf_counter()
        with suppress(Stop), np.errstate(invalid="ignore"):
            if self.samples.shape[1] == 1:
                found = spgl1.spg_bp(self, self.samples[:, 0], weights=self.weights)[0]
            else:
                found = spgl1.spg_mmv(self, self.samples, 0, weights=self.weights)[0]
            self.latest = found.reshape(self.seen.size, -1)
            self._check()
        return time.perf_counter() - self.start

    def _matmat(self, packed: np.ndarray) -> np.ndarray:
        self.latest = packed
        return self._sample(packed.reshape(*self.seen.shape, -1))

    def _rmatmat(self, values: np.ndarray) -> np.ndarray:
        self.calls += 1
        if self.calls % CHECK_EVERY == 0:
            self._check()
        return self._spread(values).reshape(self.seen.size, -1)

    def _check(self) -> None:
        paused = time.perf_counter()
        packed = self.latest.reshape(*self.seen.shape, -1)
        fitted = packed + self._spread(self.samples - self._sample(packed))
        self.objective = min(self.objective, self.weights @ np.linalg.norm(fitted, axis=-1).ravel())
        self.start += time.perf_counter() - paused
        if self.objective <= self.goal or time.perf_counter() - self.start > self.allowance:
            raise Stop

    def _sample(self, packed: np.ndarray) -> np.ndarray:
        nested = pywt.array_to_coeffs(packed, self.slices, "wavedec2")
        return pywt.waverec2(nested, WAVELET, "periodization", axes=(0, 1))[self.seen]

    def _spread(self, values: np.ndarray) -> np.ndarray:
        image = np.zeros((*self.seen.shape, values.shape[1]))
        image[self.seen] = values
        return self._pack(image)[0]

    def _pack(self, image: np.ndarray) -> tuple[np.ndarray, Any]:
        nested = pywt.wavedec2(image, WAVELET, "periodization", self.levels, axes=(0, 1))
        return pywt.coeffs_to_array(nested, axes=(0, 1))


def seconds(work: Callable[[], object], repeats: int = 5, warm: bool = False) -> float:
    """The median time of warm runs."""
    if not warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def solver_row(job: str, values: np.ndarray, keep: float, allowance: float) -> Row:
    """Time both solvers on (rows, columns, bands) values."""
    missing = wl1.random_mask(values.shape[:2], keep=keep, rng=0)
    options: dict[str, Any] = {"frame": "wavelet", "wavelet": WAVELET, "periodic": True, "channel_axis": -1}
    ours = seconds(lambda: wl1.inpaint(values, missing, **options))
    is_grey = values.shape[-1] == 1
    result = wl1.reconstruct(values, missing, tol=TOLERANCE / 20 if is_grey else TOLERANCE, **options)
    goal, samples = result.history[-1].objective * (1 + TOLERANCE * is_grey), values[~missing].astype(float)
    peer = Peer(samples - samples.mean(axis=0), ~missing, result.weights.astype(float), result.levels)
    theirs, name = peer.solve(goal, allowance), "SPGL1" if is_grey else "SPGL1 MMV"
    if peer.objective > goal:
        name += f" (still {peer.objective / goal - 1:.3%} short)"
    return job, name, ours, theirs


def transform_rows() -> Iterator[Row]:
    image, levels = np.random.default_rng(0).random((1, 1024, 1024), np.float32), 6

    def theirs() -> np.ndarray:
        return pywt.waverec2(pywt.wavedec2(image[0], WAVELET, "periodization", levels), WAVELET, "periodization")

    ours = seconds(lambda: synthesise(analyse(image, WAVELET, levels), WAVELET, levels), 51)
    yield "transform pair, 1024², float32", "PyWavelets", ours, seconds(theirs, 11)
    yield "transform pair, 1024², float32", "two copies", ours, seconds(lambda: image.copy().copy(), 51)


def in_turns(ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 3) -> tuple[float, float]:
    """The median times of warm runs that alternate, so that a slow spell of the machine hits both."""
    times = [[seconds(work, 1, warm=turn > 0) for work in (ours, theirs)] for turn in range(repeats)]
    return median(pair[0] for pair in times), median(pair[1] for pair in times)


def photograph(side: int) -> np.ndarray:
    """The cameraman, reduced or mirrored to a size, so that detail per pixel stays alike."""
    image = (data.camera() / 255).astype(np.float32)
    return image[::2, ::2] if side == 256 else np.pad(image, (0, max(0, side - 512)), "symmetric")[:side, :side]


def rows() -> Iterator[Row]:
    """(job, peer, our seconds, the peer's seconds) for each comparison."""
    cube = indian_pines()[0]
    cube = transform.resize(np.moveaxis(cube, 0, -1) / cube.max(), (100, 100, 198), order=0).astype(np.float32)
    colour = (data.astronaut()[::2, ::2] / 255).astype(np.float32)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # PyWavelets advises against deep transforms
        yield from transform_rows()
        yield solver_row("wavelet frame, 256², 15% kept", photograph(256)[..., None], 0.15, 30)
        yield solver_row("wavelet frame, 512², 15% kept", photograph(512)[..., None], 0.15, 70)
        yield solver_row("wavelet frame, 256² × 3, 15% kept", colour, 0.15, 40)
        yield solver_row("wavelet frame, 100×100×198, 25% kept", cube, 0.25, 120)


def limits() -> Iterator[tuple[str, float, str]]:
    """(what, the figure, its bound) at the default settings of the wavelet frame."""

    def job(side: int) -> Callable[[], object]:
        image, missing = photograph(side), wl1.random_mask((side, side), keep=0.15, rng=0)
        return lambda: wl1.inpaint(image, missing, frame="wavelet")

    for small, large in ((256, 810), (512, 1620)):
        yield f"time of {large}² over {small}²", seconds(job(large), 3) / seconds(job(small)), "at most 13"
    work = job(1024)
    with limit_threads(1):
        one = seconds(work, 3)
    with limit_threads(2):
        yield "two threads over one, 1024²", one / seconds(work, 3), "at least 1.6"
    tracemalloc.start()
    work()
    yield "peak memory over the float32 data, 1024²", tracemalloc.get_traced_memory()[1] / 4 / 1024**2, "at most 15"
    tracemalloc.stop()
    fresh = (float(subprocess.check_output([sys.executable, "-c", FRESH])) for _ in range(3))
    yield "seconds to a fresh process's first 256² result", median(fresh), "at most 2"
