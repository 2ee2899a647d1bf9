"""Speckle, whose deviation is in proportion to the signal.

The logarithm stabilises it. Near zero, where any other noise takes over, the inverse hyperbolic sine continues that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..survey import PatchSurvey, quantile
from ..variance import constant_variance, fit_line, flatness
from .gaussian import Gaussian
from .law import Law, span

LEAST_KNEE = 0.03  # The transform is straight below this share of the dim parts' level, which tames exact zeros.


@dataclass(frozen=True)
class Multiplicative(Law):
    label = "Speckle"
    summary = "The noise grows in proportion to the brightness, as in radar, ultrasound and laser light."
    knee: float  # The variance is in proportion to level² + knee².
    spread: float  # This is the deviation of the noise's logarithm.
    bias: float = 0.0  # The mean of that logarithm falls this far short of the logarithm of the mean.

    @classmethod
    def fit(cls, survey: PatchSurvey, centre: float) -> Law:
        floor, slope = fit_line(survey, survey.level**2, least_intercept=0.0)
        if slope * centre**2 <= floor or not centre > 0:
            return Gaussian.fit(survey, centre)
        knee = max((floor / slope) ** 0.5, LEAST_KNEE * quantile(survey.level, 0.05), survey.step / 2, 1e-9 * centre)
        return cls(centre, slope * (centre**2 + knee**2), knee, slope**0.5)

    @classmethod
    def refine(cls, laws: list[Law], surveys: Sequence[PatchSurvey]) -> list[Law]:
        """Measure the logarithm's spread and bias, which depend on the speckle's distribution."""
        return [
            law._measured(survey) if isinstance(law, cls) else law for law, survey in zip(laws, surveys, strict=True)
        ]

    def _measured(self, survey: PatchSurvey) -> Self:
        logged = survey.transformed(self._logarithm)
        variance = constant_variance(logged)[0]
        shortfall = self._logarithm(survey.samples.mean(axis=1)) - logged.samples.mean(axis=1)
        bias = np.average(shortfall, weights=flatness(logged, np.asarray(variance)) ** 2)
        return replace(self, spread=variance**0.5, bias=float(bias)) if variance > 0 else self

    def _logarithm(self, values: np.ndarray | float) -> np.ndarray:
        return np.arcsinh(values / self.knee)

    def variance(self, level: np.ndarray) -> np.ndarray:
        return self.base * (level**2 + self.knee**2) / (self.centre**2 + self.knee**2)

    def mean_square(self, values: np.ndarray) -> float:
        return float(self.variance(values.astype(float)).mean()) / (1 + self.base / (self.centre**2 + self.knee**2))

    def scaled(self, factor: float) -> Self:
        return replace(self, base=factor * self.base, spread=factor**0.5 * self.spread)

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        return (self._logarithm(values) - self._logarithm(self.centre)) / self.spread

    def invert(self, stable: np.ndarray) -> np.ndarray:
        return self.knee * np.sinh(stable * self.spread + self._logarithm(self.centre)) * np.exp(self.bias)

    @classmethod
    def describe(cls, laws: Sequence[Self]) -> str:
        contrasts = [law.base**0.5 / np.hypot(law.centre, law.knee) for law in laws]
        return f"Speckle, {span(contrasts, '{:.0%}' if min(contrasts) > 0.05 else '{:.1%}')} of the brightness."
