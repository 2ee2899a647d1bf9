"""What every kind of noise must know about itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..survey import PatchSurvey


@dataclass(frozen=True)
class Law(ABC):
    """The noise of one band, as a function of its clean level. `centre` is the band's mean."""

    label: ClassVar[str]
    summary: ClassVar[str]
    centre: float
    base: float  # This is the variance at the centre.

    @classmethod
    @abstractmethod
    def fit(cls, survey: PatchSurvey, centre: float) -> "Law":
        """The law of this kind that best explains a band, or a simpler law if the band leaves no room for one."""

    @classmethod
    def refine(cls, laws: list["Law"], surveys: Sequence[PatchSurvey]) -> list["Law"]:
        """The bands' laws, after any further work that is worth doing once this kind has been chosen."""
        return laws

    @abstractmethod
    def variance(self, level: np.ndarray) -> np.ndarray:
        """The noise's variance where the clean data has this level."""

    def expected_energy(self, survey: PatchSurvey) -> np.ndarray:
        """The mean square that the noise gives to each group's rough coefficients. Rival laws are scored on it."""
        return self.variance(survey.level)

    def mean_square(self, values: np.ndarray) -> float:
        """The noise's variance, averaged over a band with these noisy values."""
        return self.base

    def scaled(self, factor: float) -> Self:
        """The law of noise that has this many times the variance."""
        return replace(self, base=factor * self.base)

    @abstractmethod
    def stabilise(self, values: np.ndarray) -> np.ndarray:
        """The values, centred near 0, with noise of unit variance."""

    @abstractmethod
    def invert(self, stable: np.ndarray) -> np.ndarray:
        """A denoised estimate of stabilised values, in the user's units and without bias."""

    def counts(self, values: np.ndarray) -> np.ndarray | None:
        """The values as photon counts, if the noise comes from counting."""
        return None

    @property
    def stable_zero(self) -> float:
        """The stabilised value of no counts."""
        return 0.0

    @classmethod
    @abstractmethod
    def describe(cls, laws: Sequence[Self]) -> str:
        """A sentence for the user on bands with these laws."""


def span(figures: Sequence[float], style: str = "{:g}") -> str:
    """The bands' figures as text: one number if they agree, and else their range."""
    low, high = (style.format(float(f"{figure:.3g}")).replace("e+0", "e") for figure in (min(figures), max(figures)))
    return low if low == high else f"{low} to {high}"
