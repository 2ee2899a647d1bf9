"""Shot noise with read noise, whose variance is a line in the signal. Anscombe's root (1948) stabilises it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..survey import PatchSurvey
from ..variance import fit_line
from .gaussian import Gaussian
from .law import Law, span

HIGH_COUNT = 1e8  # Beyond this mean count, the square root is a straight line.


@dataclass(frozen=True)
class PoissonGaussian(Law):
    label = "Photon and Gaussian"
    summary = "The noise grows with the square root of the brightness, as in a camera or a photon counter."
    gain: float  # This is the value of one count.

    @classmethod
    def fit(cls, survey: PatchSurvey, centre: float) -> Law:
        """Samples at the lowest value are taken for zero counts, and not as clipped."""
        intercept, gain = fit_line(survey, survey.level)
        base = intercept + gain * centre
        return cls(centre, base, gain) if 0 < base < HIGH_COUNT * gain**2 else Gaussian.fit(survey, centre)

    def variance(self, level: np.ndarray) -> np.ndarray:
        return np.maximum(self.base + self.gain * (level - self.centre), self.gain**2 / 32)

    def scaled(self, factor: float) -> Self:
        return replace(self, base=factor * self.base, gain=factor * self.gain)

    def counts(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.gain + self.base / self.gain**2

    @property
    def stable_zero(self) -> float:
        return float(anscombe(0.0) - anscombe(self.base / self.gain**2))

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        return anscombe(self.counts(values)) - anscombe(self.base / self.gain**2)

    def invert(self, stable: np.ndarray) -> np.ndarray:
        mean_count = self.base / self.gain**2
        return self.centre + self.gain * (_unbiased_counts(stable + anscombe(mean_count)) - mean_count)

    @classmethod
    def describe(cls, laws: Sequence[Self]) -> str:
        return f"Shot noise, {span([law.gain for law in laws])} units a photon."


def anscombe(counts: np.ndarray | float) -> np.ndarray:
    """Anscombe's root, continued below zero counts by its tangent."""
    return 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8) + np.minimum(counts, 0) / np.sqrt(3 / 8)


def _unbiased_counts(root: np.ndarray) -> np.ndarray:
    """The Poisson mean whose expected `anscombe` is `root`, in the closed form of Mäkitalo and Foi (2011)."""
    zero = np.sqrt(1.5)
    above = np.maximum(root, zero)
    counts = above**2 / 4 - 1 / 8 + (zero / 4 + (5 / 8 * zero / above - 11 / 8) / above) / above
    return counts + np.minimum(root - zero, 0) * np.sqrt(3 / 8)
