"""The data as the candidates see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._contract.problem import Problem
from .holdout import gap_size

JOINT_BANDS = 6  # Up to this many bands count as a few, such as colours. More make a cube.
LEADING = 3  # This many principal components decide which patches are alike.


@dataclass(frozen=True)
class Units:
    """Each band's mean and spread, as (bands, 1, ...)."""

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "Units":
        """A few bands are each brought to unit spread; a cube's bands keep their proportions."""
        known = np.broadcast_to(~problem.missing, problem.values.shape)
        observed = (band[where].astype(float) for band, where in zip(problem.values, known, strict=True))
        centre, scale = np.transpose([(band.mean(), band.std() if np.ptp(band) else 0.0) for band in observed])
        if len(scale) > JOINT_BANDS:
            scale[scale > 0] = np.sqrt(np.mean(scale**2))
        scale[scale == 0] = scale.max() or 1.0
        return cls(*np.reshape([centre, scale], (2, -1, *[1] * (known.ndim - 1))))

    def standardise(self, values: np.ndarray) -> np.ndarray:
        return ((values - self.centre) / self.scale).astype(np.float32)

    def restore(self, values: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return (self.centre + self.scale * values).astype(dtype)


@dataclass(frozen=True)
class Field:
    """Float32 (bands, *spatial) values near unit scale, and which of them may be used."""

    values: np.ndarray
    known: np.ndarray  # It is (1 or bands, *spatial).
    hidden: np.ndarray  # These are observed, but kept back to judge the candidates.
    joins: np.ndarray | None = None  # See `Problem`.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @cached_property
    def wanted(self) -> np.ndarray:
        return ~self.known

    @cached_property
    def gap_sides(self) -> list[int]:
        return gap_size(self.known)[1:]

    @cached_property
    def sparse(self) -> bool:
        return bool(self.known.mean() <= 0.5)

    @cached_property
    def samples(self) -> np.ndarray:
        return self.values * self.known

    def impose(self, estimate: np.ndarray) -> np.ndarray:
        """The estimate with the known samples put back."""
        return estimate * self.wanted + self.samples
