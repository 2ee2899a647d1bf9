"""The data as the candidates see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import prod

import numpy as np
from scipy import ndimage

from ..._contract.problem import Problem
from ..._numerics.blocks import any_within
from .holdout import LONGEST_HIDDEN, gap_size

JOINT_BANDS = 6  # Up to this many bands count as a few, such as colours. More make a cube.
LEADING = 3  # This many principal components decide which patches are alike.
WIDE = LONGEST_HIDDEN + 1  # From this width on, a gap is wider than the patches of a picture.
_SAMPLES_A_SENSOR = 8  # With fewer samples than this a band, the relations between bands over time cannot be learned.
_PIECES_A_HOLE = 4
_RING = 3  # Samples farther than this from any gap are screened off by nearer ones.
_MOST_PICTURES = 64  # Up to this many bands with wide gaps of their own are taken as pictures of one scene.


@dataclass(frozen=True)
class Units:
    """Each band's mean and spread, as (bands, 1, ...)."""

    centre: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, problem: Problem) -> "Units":
        """A few bands, or a table's columns, are each brought to unit spread; a cube's bands keep their proportions."""
        known = np.broadcast_to(~problem.missing, problem.values.shape)
        observed = (band[where].astype(float) for band, where in zip(problem.values, known, strict=True))
        centre, scale = np.transpose([(band.mean(), band.std() if np.ptp(band) else 0.0) for band in observed])
        if len(scale) > JOINT_BANDS and known.ndim > 2:
            scale[scale > 0] = np.sqrt(np.mean(scale**2))
        scale[scale == 0] = scale.max() or 1.0
        return cls(*np.reshape([centre, scale], (2, -1, *[1] * (known.ndim - 1))))

    def standardise(self, values: np.ndarray) -> np.ndarray:
        return ((values - self.centre) / self.scale).astype(np.float32)

    def restore(self, values: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return (self.centre + self.scale * values).astype(dtype)


@dataclass(frozen=True)
class Field:
    """Float32 (bands, *spatial) values near unit scale, which of them may be used, and which are to be found."""

    values: np.ndarray
    known: np.ndarray  # The masks are (1 or bands, *spatial).
    gaps: np.ndarray  # These are to be filled. Other samples may be missing too.
    hidden: np.ndarray  # These are observed, but kept back to judge the candidates.
    width: int = 1  # No gap is narrower; see `Kind`.
    joins: np.ndarray | None = None  # See `Problem`.
    thin: bool = False  # See `Kind`.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[1:]

    @property
    def wide(self) -> bool:
        return self.width >= WIDE

    @property
    def holds_spectra(self) -> bool:
        """Whether many bands with separate masks are best seen as spectra, and not as records or pictures."""
        bands = len(self.known)
        if len(self.shape) == 1:
            return bands > max(JOINT_BANDS, self.shape[0] // _SAMPLES_A_SENSOR)
        return bands > (_MOST_PICTURES if self.wide and len(self.shape) == 2 else JOINT_BANDS)

    @cached_property
    def wanted(self) -> np.ndarray:
        return self.gaps | self.hidden

    @cached_property
    def target(self) -> np.ndarray:
        """What a candidate must estimate, if it needs no estimate of the gaps to start its final run from."""
        return self.hidden if self.hidden.any() else self.gaps

    @cached_property
    def gap_sides(self) -> list[int]:
        return gap_size(self.wanted, self.known)[1:]

    @cached_property
    def holds_wanted(self) -> Callable[[tuple[int, ...]], np.ndarray]:
        """For a size of patch, the first samples of the patches that hold a wanted sample."""
        return cache(partial(any_within, np.logical_or.reduce(self.wanted)))

    @cached_property
    def informative(self) -> np.ndarray:
        """The known samples that are near enough to a wanted one to say something of it."""
        if self.sparse:
            return self.known
        places = np.logical_or.reduce(self.wanted)
        return self.known & any_within(places, [2 * _RING + 1] * len(self.shape), centred=True)

    @cached_property
    def specks(self) -> bool:
        return bool(self.known.mean() > 0.8 and max(self.gap_sides) <= 2)

    @cached_property
    def sparse(self) -> bool:
        return bool(self.wanted.mean() >= 0.5)

    @cached_property
    def pieces(self) -> tuple[float, float]:
        """About how many independent pixels, holes or pieces of lines are hidden: in all, and in each band."""
        together, *sides = gap_size(self.hidden, self.known)
        if self.width == 1:
            sides = [min(side, LONGEST_HIDDEN) for side in self.gap_sides]
        count = np.count_nonzero(self.hidden) / prod(sides)
        if self.wide and len(sides) > 1 and count:  # However ragged a cloud is, the errors under it go together.
            areas = np.bincount(ndimage.label(self.hidden)[0][self.hidden]).astype(float)
            count = min(count, _PIECES_A_HOLE * together * areas.sum() ** 2 / (areas @ areas))
        return count / together, count / len(self.known)

    @cached_property
    def samples(self) -> np.ndarray:
        return self.values * self.known

    def impose(self, estimate: np.ndarray) -> np.ndarray:
        """The estimate with the known samples put back."""
        return estimate * ~self.known + self.samples
