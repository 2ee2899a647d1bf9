"""What the problem needs of a weighting."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import DTypeLike

from ..._contract.options import Options
from ..frames import Frame


class Weighting(ABC):
    """The weights ω of the ℓ1 norm, round by round, shaped (atoms, *domain.shape)."""

    label: str  # Its name in a menu. With "{frame}" in it, it is offered for every frame, and otherwise for the first.
    options: tuple[str, ...] = ()  # The fields of `Options` that only this weighting reads.
    untileable = ""  # What to call it in a message, if its weights suit only a whole plane.

    def __init__(self, settings: Options, frame: Frame, samples: int) -> None:
        """`samples` is the paper's N."""
        self.settings, self.frame, self.samples = settings, frame, samples

    @classmethod
    def rounds(cls, settings: Options) -> int:
        """How many problems are solved in turn."""
        return 1 + settings.reweightings * ("reweightings" in cls.options)

    @staticmethod
    def growth(settings: Options) -> float:
        """The power of N with which the finest level's first weights grow."""
        return 0.0

    @abstractmethod
    def first(self, dtype: DTypeLike) -> np.ndarray:
        """The weights of the first round."""

    def after(self, magnitudes: np.ndarray) -> np.ndarray:
        """The next round's weights, from the last one's ‖a_ν‖ for data of unit range."""
        return self.first(magnitudes.dtype)
