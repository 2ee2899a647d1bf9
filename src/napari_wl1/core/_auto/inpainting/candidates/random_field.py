"""A picture as a plane plus a stationary Gaussian field, whose spectrum S is learned from the picture.

The fill minimises Σ |X(f)|² / S(f) over the unknown samples, so it follows the picture's grain and its periodic
texture, and relaxes to the plane beyond the reach of the correlation. Guinness, "Spectral density estimation for random
fields via periodic embeddings", Biometrika 106 (2019).
"""

from collections.abc import Generator
from functools import partial
from typing import Self

import numpy as np
from scipy import fft

from ...._contract.steps import relay
from ...._numerics.blocks import block_sums, enlarge
from ...._numerics.smooth import interpolate
from ..field import JOINT_BANDS, LEADING, Field
from . import Candidate, Estimates, Phase
from .surface import TAUT

_MOST_SAMPLES = {"fast": 2**15, "balanced": 2**18, "best": 2**20}  # A larger picture is solved on block means.
_CONTEXT = 128  # The spectrum is learned within this distance of the gaps, or within their own size if that is more.
_PADDING = 1.4  # The periodic grid is this much larger than the picture, and the rest of it is unknown.
_RESOLUTION = 0.1  # The spectrum is smoothed over this share of each frequency.
_REACH = 0.25  # The covariance is learned out to this share of the picture's side.
_STEPS, _TOLERANCE = 150, 1e-3  # They end the conjugate gradients.


class RandomField(Candidate):
    source, cost, optional = "the grain and the correlations of the whole picture", 0.5, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return (
            self
            if len(field.shape) == 2 and field.wide and len(field.known) <= JOINT_BANDS and phase.roughness
            else None
        )

    def run(self, field: Field, phase: Phase) -> Estimates:
        result, box = phase.surface.copy(), _around(field.target)
        bands = max(len(field.known), min(len(result), LEADING))
        for band in range(bands):
            samples, known = field.samples[band][box], field.known[band % len(field.known)][box]
            cell = [int(np.ceil(np.sqrt(known.size / _MOST_SAMPLES[phase.effort])))] * 2
            counts = block_sums(known.astype(np.float32), cell)
            if min(counts.shape) >= 8 and np.count_nonzero(counts) >= 64:
                steps = _krige(block_sums(samples, cell) / counts.clip(1), counts > 0)
                coarse = yield from relay(steps, partial(np.interp, xp=(0, 1), fp=(band / bands, (band + 1) / bands)))
                fine = enlarge(coarse, cell, [slice(size) for size in known.shape])
                result[band][box] = (
                    fine + interpolate((samples - fine)[None], known[None], TAUT.tension, TAUT.iterations)[0]
                )
        return [result]


def _around(target: np.ndarray) -> tuple[slice, ...]:
    places = [np.flatnonzero(target.any(axis=(0, other))) for other in (2, 1)]
    margin = max(_CONTEXT, *(np.ptp(each) for each in places))
    return tuple(slice(max(each[0] - margin, 0), each[-1] + margin) for each in places)


def _krige(samples: np.ndarray, known: np.ndarray) -> Generator[float, None, np.ndarray]:
    """Conjugate gradients on the inverse covariance of the unknown samples, preconditioned by their covariance."""
    terms = np.stack([np.ones(known.shape), *np.indices(known.shape)], axis=-1)
    plane = (terms @ np.linalg.lstsq(terms[known], samples[known], rcond=None)[0]).astype(np.float32)
    shape = [fft.next_fast_len(int(_PADDING * size), real=True) for size in known.shape]
    padding = [(0, padded - size) for padded, size in zip(shape, known.shape, strict=True)]
    spectrum, unknown = _spectrum(samples - plane, known, shape), ~np.pad(known, padding)

    def filtered(values: np.ndarray, gain: np.ndarray) -> np.ndarray:
        return fft.irfft2(fft.rfft2(values) * gain, shape) * unknown

    estimate, precision = interpolate(np.pad(samples - plane, padding)[None], ~unknown[None], 0.0, 0)[0], 1 / spectrum
    residual = -filtered(estimate, precision)
    direction = filtered(residual, spectrum)
    size = first = np.vdot(residual, direction)
    for step in range(_STEPS):
        if not size > _TOLERANCE**2 * first:
            break
        yield step / _STEPS
        change = filtered(direction, precision)
        length = size / np.vdot(direction, change)
        estimate += length * direction
        residual -= length * change
        smoothed = filtered(residual, spectrum)
        size, previous = np.vdot(residual, smoothed), size
        direction = smoothed + size / previous * direction
    return estimate[: known.shape[0], : known.shape[1]] + plane


def _spectrum(samples: np.ndarray, known: np.ndarray, shape: list[int]) -> np.ndarray:
    """The smoothed periodogram of the gradient, which gaps distort far less than the picture's, divided by |f|²."""
    power = np.full((shape[0], shape[1] // 2 + 1), 1e-12)
    for axis in (0, 1):
        both = np.delete(known, 0, axis) & np.delete(known, -1, axis)
        power += np.abs(fft.rfft2(np.diff(samples, axis=axis) * both, shape)) ** 2 / max(both.sum(), 1)
    covariance, rows, columns = fft.irfft2(power, shape), fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    lags = (rows * shape[0]) ** 2 + (fft.fftfreq(shape[1]) * shape[1]) ** 2
    longest = _REACH * np.sqrt(known.sum())
    reaches = longest / 2.0 ** np.arange(max(np.log2(longest / 2), 1))
    level = np.log2(np.maximum(2 * np.pi * _RESOLUTION * np.hypot(rows, columns) * longest, 1)).clip(
        0, len(reaches) - 1
    )
    logarithm = sum(
        (1 - abs(level - number)).clip(0)
        * np.log(fft.rfft2(covariance * np.exp(-lags / (2 * reach**2))).real.clip(1e-4 * power.mean()))
        for number, reach in enumerate(reaches)
    )
    slopes = 4 * np.sin(np.pi * rows) ** 2 + 4 * np.sin(np.pi * columns) ** 2
    return (np.exp(logarithm) / power.mean() / (slopes + 4 / known.size)).astype(np.float32)


RANDOM_FIELD = RandomField({"random field": 0.6})
