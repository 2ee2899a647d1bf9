"""Maps of the noise's strength. The logarithm of the variance is a polynomial in the position, with steps at seams."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy

SEAM_SEARCH = 12  # A seam is placed exactly within this many samples of where the groups show it.


@dataclass(frozen=True)
class Seam:
    """The part of a box, from `low` to `high`, that lies beyond the position `at` on an axis."""

    low: np.ndarray
    high: np.ndarray
    axis: int
    at: float

    def holds(self, position: list[np.ndarray]) -> np.ndarray:
        inside = position[self.axis] > self.at
        for along, low, high in zip(position, self.low, self.high, strict=True):
            inside = inside & (low < along) & (along <= high)
        return inside

    def halves(self) -> list[tuple[np.ndarray, np.ndarray]]:
        on_axis = np.arange(len(self.low)) == self.axis
        return [(self.low, np.where(on_axis, self.at, self.high)), (np.where(on_axis, self.at, self.low), self.high)]


@dataclass(frozen=True)
class Unevenness:
    """A fitted map of the factor by which the variance differs from its law's."""

    shape: tuple[int, ...]
    degree: int
    seams: tuple[Seam, ...]
    coefficients: np.ndarray
    limits: tuple[float, float]  # The logarithm stays within what it is at the groups, where it was measured.
    score: float  # This is its advantage over even noise, less the cost of the terms.

    def at(self, position: list[np.ndarray]) -> np.ndarray:
        """The factor at these coordinates, which are given axis by axis and broadcast."""
        terms = map_terms(position, self.shape, self.degree, self.seams)
        return np.exp(
            np.clip(sum(weight * term for weight, term in zip(self.coefficients, terms, strict=True)), *self.limits)
        )


def deviation_map(found: Unevenness, stable: np.ndarray) -> np.ndarray:
    """The factor on the deviation at every sample. The seams are placed on stabilised bands, which are NaN in gaps."""
    roughness = stable
    for axis in range(1, stable.ndim):
        if stable.shape[axis] > 2:
            roughness = scipy.ndimage.correlate1d(roughness, [1, -2, 1], axis, mode="mirror")
    roughness, seams = np.sqrt(np.abs(roughness)), list(found.seams)
    for number in range(len(seams)):
        seam = seams[number]
        exact = _exact_place(seam, roughness)
        for later, other in enumerate(seams[number:], number):  # The boxes of later seams end at this one.
            on_axis = np.arange(len(seam.low)) == seam.axis
            low, high = (np.where(on_axis & (ends == seam.at), exact, ends) for ends in (other.low, other.high))
            seams[later] = Seam(low, high, other.axis, exact if later == number else other.at)
    placed = replace(found, seams=tuple(seams))
    factor = placed.at(list(np.indices(found.shape, np.float32, sparse=True)))
    return np.sqrt(np.broadcast_to(factor, found.shape), dtype=np.float32)


def _exact_place(seam: Seam, roughness: np.ndarray) -> float:
    low, high = np.floor(seam.low).astype(int) + 1, np.floor(seam.high).astype(int) + 1
    low[seam.axis] = max(low[seam.axis], round(seam.at) - SEAM_SEARCH)
    high[seam.axis] = min(high[seam.axis], round(seam.at) + SEAM_SEARCH)
    lines = np.moveaxis(roughness[:, *map(slice, low, high)], seam.axis + 1, 0)
    counts = np.isfinite(lines).reshape(len(lines), -1).sum(axis=1)
    if len(lines) < 4 or not counts.all():
        return seam.at
    profile = np.nansum(lines.reshape(len(lines), -1), axis=1) / counts
    return low[seam.axis] + int(np.argmax(step_gains(profile, counts))) + 0.5


def step_gains(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How much of the weighted squares of `values` a step after each but the last would explain."""
    before = np.cumsum(weights)[:-1]
    excess = np.cumsum(weights * (values - np.average(values, weights=weights)))[:-1]
    return excess**2 * weights.sum() / (before * (weights.sum() - before) + 1e-30)


def map_terms(
    position: list[np.ndarray], shape: tuple[int, ...], degree: int, seams: tuple[Seam, ...]
) -> list[np.ndarray]:
    scaled = [(2 * along + 1) / size - 1 for along, size in zip(position, shape, strict=True)]
    terms = []
    for powers in product(*(range(min(degree, size // 16) + 1) for size in shape)):
        if sum(powers) <= degree:
            terms.append(np.ones(1, np.float32))
            for along, power in zip(scaled, powers, strict=True):
                for _ in range(power):
                    terms[-1] = terms[-1] * along
    return terms + [seam.holds(position) for seam in seams]
