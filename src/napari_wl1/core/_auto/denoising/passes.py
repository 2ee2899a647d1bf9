"""The kinds of pass. Each groups similar patches, filters the groups and averages the patches back.

References
----------
Dabov, Foi, Katkovnik and Egiazarian (2007), "Image denoising by sparse 3-D transform-domain collaborative filtering".
Lebrun, Buades and Morel (2013), "A nonlocal Bayesian image denoising algorithm".
Herbreteau and Kervrann (2022), "Towards a unified view of unsupervised non-local methods for image denoising".
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np

from ..._contract.steps import Step
from ..framelets import shrink, taper
from ..patches import Groups, match, references
from .ridge import WIDE, ridge_filter

STAGE = "Removing noise"
GUIDE_BANDS = 3  # Patches are matched on this many of the strongest components.
JITTER = 0.25  # This much noise is added to the guide, lest flat patches be matched by the noise left in them.
BLOCK_WORK = 2**25  # About this many samples of grouped patches are filtered between two steps.
_SEED = 0x6A177E4  # The jitter must not repeat noise that a user drew from a small seed.
_TAPER = 2.0  # This is Kaiser's β for thresholded patches.


@dataclass(frozen=True)
class Pass:
    """The basic pass, a Wiener filter that mixes the samples within each patch, learned from a pilot as in NL-Bayes."""

    joint_bands: ClassVar[int] = 1  # At most this many components are filtered as one.
    mixes_patches: ClassVar[bool] = False
    patch: tuple[int, ...]
    count: int  # A group holds this many patches.
    step: tuple[int, ...]  # Reference patches are this far apart.
    reach: tuple[int, ...]  # Similar patches are sought this far.
    strength: float  # This is the threshold, or the multiple of the noise's variance that the filter assumes.
    noise: float = 1.0  # This share of the noise is left in the input; earlier passes removed the rest.

    def run(self, noisy: np.ndarray, pilot: np.ndarray, turn: int) -> Generator[Step, None, np.ndarray]:
        """Filter (components, *spatial) values. `turn` counts the earlier passes, and shifts the reference patches."""
        result, size = np.empty_like(noisy), min(self.joint_bands, len(noisy))
        blocks = list(_blocks(noisy.shape[1:], self, size))
        for number, (outer, inner) in enumerate(blocks):
            groups = self._group(noisy[:GUIDE_BANDS][outer], pilot[:GUIDE_BANDS][outer], turn)
            for first in range(0, len(noisy), size):
                yield Step((number + first / len(noisy)) / len(blocks), STAGE, pilot.copy)
                bands = slice(first, first + size)
                values, guess = (np.ascontiguousarray(array[bands][outer]) for array in (noisy, pilot))
                result[bands][outer][inner] = self._filter(values, guess, groups, turn)[inner]
        return result

    def _group(self, noisy: np.ndarray, pilot: np.ndarray, turn: int) -> Groups:
        shape, guide = pilot.shape[1:], pilot.copy()
        guide[0] += np.float32(JITTER) * np.random.default_rng([_SEED, turn]).standard_normal(shape, np.float32)
        candidates = np.minimum(np.subtract(shape, self.patch) + 1, np.multiply(self.reach, 2) + 1).prod()
        return self._match(guide, min(self.count, max(WIDE, candidates // (2 * WIDE) * WIDE)), turn)

    def _match(self, guide: np.ndarray, count: int, turn: int) -> Groups:
        return match(guide, self.patch, references(guide.shape[1:], self.patch, self.step, turn), count, self.reach)

    def _filter(self, values: np.ndarray, pilot: np.ndarray, groups: Groups, turn: int) -> np.ndarray:
        return ridge_filter(values, pilot, groups, self.strength * self.noise**2, self.mixes_patches)


class MixPatches(Pass):
    """Mixes whole patches, as NL-Ridge does."""

    mixes_patches = True


class MixBands(Pass):
    """Mixes the samples within each patch, across several components."""

    joint_bands = 8


class Threshold(Pass):
    """A hard threshold, like BM3D's first stage. It needs no pilot, and is averaged with the thresholds before it."""

    def _group(self, noisy: np.ndarray, pilot: np.ndarray, turn: int) -> Groups:
        return self._match(np.ascontiguousarray(noisy), self.count, turn)

    def _filter(self, values: np.ndarray, pilot: np.ndarray, groups: Groups, turn: int) -> np.ndarray:
        shrunk = shrink(values, groups, np.full(prod(self.patch), self.strength), taper(self.patch, _TAPER), hard=True)
        return (shrunk + turn * pilot) / np.float32(turn + 1)


def _blocks(shape: tuple[int, ...], plan: Pass, bands: int) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Pieces of bounded work, as indices of (bands, *spatial): each with its margins, and what is kept of that."""
    margins = [3 * max(side, 4) // 2 for side in plan.patch]
    work = prod(shape) * bands * plan.count * prod(plan.patch) / prod(plan.step)
    cuts = np.ones(len(shape), int)
    while work > BLOCK_WORK * cuts.prod() and (room := np.divide(shape, cuts * margins)).max() > 8:
        cuts[np.argmax(room)] += 1
    for position in np.ndindex(*cuts):
        outer, inner = [slice(None)], [slice(None)]
        for index, count, size, margin in zip(position, cuts, shape, margins, strict=True):
            start, stop = size * index // count, size * (index + 1) // count
            low = max(0, start - margin)
            outer.append(slice(low, stop + margin))
            inner.append(slice(start - low, stop - low))
        yield tuple(outer), tuple(inner)
