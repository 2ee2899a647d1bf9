"""What every kind of noise must know about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..survey import PatchSurvey
from ..variance import Variance


@dataclass(frozen=True)
class Law(ABC):
    """The noise of one band. At the level `centre` its deviation is `scale`, and its variance has the slope `gain`."""

    label: ClassVar[str]
    summary: ClassVar[str]
    centre: float
    scale: float
    gain: float

    @classmethod
    @abstractmethod
    def fit(cls, surveys: list[PatchSurvey]) -> list[Variance]:
        """Each band's variance, if the noise is of this kind."""

    def variance(self, level: np.ndarray) -> np.ndarray:
        """The noise's variance where the clean data has this level."""
        return np.maximum(self.scale**2 + self.gain * (level - self.centre), self.gain**2 / 8)

    def stabilise(self, values: np.ndarray) -> np.ndarray:
        """The values, centred near 0, with noise of unit variance."""
        return (values - self.centre) / self.scale

    def invert(self, stable: np.ndarray) -> np.ndarray:
        """A denoised estimate of stabilised values, in the user's units and without bias."""
        return self.centre + self.scale * stable
