"""Gaussian noise, whose variance does not depend on the signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from ..survey import MOST_CLIPPED, PatchSurvey, surviving_variance
from ..variance import constant_variance
from .law import Law, span

AGREEMENT = 0.1  # Bands whose variances differ by less than this, beyond chance, have the same noise.


class Gaussian(Law):
    label = "Gaussian"
    summary = "The noise is as strong in bright parts as in dark ones."

    @classmethod
    def fit(cls, survey: PatchSurvey, centre: float) -> Law:
        return cls(centre, constant_variance(survey)[0])

    @classmethod
    def refine(cls, laws: list[Law], surveys: Sequence[PatchSurvey]) -> list[Law]:
        """Give the bands that agree one variance, if most do."""
        if len(laws) == 1:
            return laws
        variance, samples = np.transpose([constant_variance(survey) for survey in surveys])
        typical = np.median(variance)
        agree = np.abs(variance - typical) <= typical * (AGREEMENT + 3.5 * np.sqrt(2 / samples))
        if agree.mean() >= 0.9:
            variance[agree] = variance[agree].mean()
        return [replace(law, base=float(base)) for law, base in zip(laws, variance, strict=True)]

    def variance(self, level: np.ndarray) -> np.ndarray:
        return np.full(np.shape(level), self.base)

    def expected_energy(self, survey: PatchSurvey) -> np.ndarray:
        return self.base * surviving_variance(np.minimum(survey.at_low, MOST_CLIPPED)) + 1e-200

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        return (values - self.centre) / self.base**0.5

    def invert(self, stable: np.ndarray) -> np.ndarray:
        return self.centre + self.base**0.5 * stable

    @classmethod
    def describe(cls, laws: Sequence[Self]) -> str:
        return f"Gaussian noise, σ = {span([law.base**0.5 for law in laws])}."
