"""The kinds of gap, each of which is judged and filled separately, and the samples that are hidden to judge it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..._contract.problem import Problem
from ..._numerics.blocks import block_sums
from .field import WIDE, Field
from .holdout import continuation, gap_size, hide, hide_copies, hide_ends, stack_axis

_SIGNAL_KINDS = {"Long gaps": 65, "Gaps of middle length": 7}  # Each has a least length.
_LEAST_END = 3  # A shorter end counts as a short gap.
_ENOUGH_IN_REGION = 1000  # With this many observed samples in a region, those outside it are not hidden.
_NEARLY_COMPLETE, _THICKEST = 0.96, 5  # Gaps are thin if this share is known, and they are at most this wide.
_MOST_ROUNDS = 10
_ROUND_VALUES = {1: 2**15, 2: 2**12, 3: 2**12}  # By number of axes, a trial is repeated until it has covered this much.
_CHEAP_ROUND_VALUES = 2**18  # The long gaps of a signal have cheaper candidates.


@dataclass(frozen=True)
class Kind:
    """Gaps that are filled by one blend."""

    name: str
    gaps: np.ndarray  # It is (1 or bands, *spatial).
    width: int = 1  # No gap of the kind is narrower. An end has no far side, and so counts as wide.
    ends: bool = False
    thin: bool = False  # The gaps are specks or scratches on a picture that is otherwise nearly complete.

    def trials(self, field: Field, problem: Problem, rng: np.random.Generator) -> Iterator[Field]:
        """The field in each round of the trial. Only the problem's own samples are judged, not earlier fills."""
        judged = ~problem.missing if problem.joins is None else ~problem.missing & ~problem.joins
        used, region = np.zeros_like(field.known), problem.region
        if region is not None and np.count_nonzero(judged & region) >= _ENOUGH_IN_REGION:
            used |= ~region
        for number, (removed, hidden) in enumerate(self._hidings(field.known, used, rng)):
            if number == 0 or (hidden & judged).any():
                yield replace(field, known=field.known & ~removed, hidden=hidden & judged)

    def _hidings(
        self, known: np.ndarray, used: np.ndarray, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The samples to take away, and those of them to judge on. Each round prefers those that are not `used`."""
        budget = _CHEAP_ROUND_VALUES if known.ndim == 2 and self.width >= WIDE else _ROUND_VALUES[known.ndim - 1]
        rounds = int(np.clip(budget // known.size, 1, _MOST_ROUNDS))
        if self.ends:
            yield from hide_ends(known, self.gaps, max(rounds, _MOST_ROUNDS // 2 // len(known)))
            return
        for _ in range(rounds):
            hiding = partial(hide, few=self.thin) if self.width == 1 else hide_copies
            hidden = hiding(known, rng, used, self.gaps)
            yield hidden, hidden
            used |= hidden


def kinds_of(gaps: np.ndarray, known: np.ndarray, excerpted: bool) -> list[Kind]:
    """The kinds among the `gaps`, narrowest first. What is `excerpted` stands for a nearly complete picture."""
    # A run or a box of missing samples belongs to the scattered ones as long as chance explains it.
    chance = np.mean([1 - continuation(~gaps, axis) for axis in range(1, known.ndim)])
    rarity = -np.log(np.clip(chance, 1e-6, 0.99))
    unlikely = (np.log(known.size) + 3) / rarity
    kinds, left = [], gaps
    if gaps.ndim == 2:
        kinds.append(Kind("The missing ends", gaps & _ends(known, max(_LEAST_END, 5 / rarity)), WIDE, ends=True))
        for name, length in _SIGNAL_KINDS.items():
            left = left & ~kinds[-1].gaps
            kinds.append(Kind(name, _opened(left, [max(length, int(unlikely))]), length))
    else:
        kinds.append(Kind("Wide gaps", _wide(gaps, max(3, int(np.sqrt(unlikely)))), WIDE))
    small = left & ~kinds[-1].gaps
    rare = excerpted or known.mean() > _NEARLY_COMPLETE
    thin = rare and small.ndim == 3 and min(gap_size(small, known)[1:]) <= _THICKEST
    kinds.append(Kind("Small gaps", small, thin=bool(thin)))
    return [kind for kind in reversed(kinds) if kind.gaps.any()]


def _ends(known: np.ndarray, least: float) -> np.ndarray:
    """In each band of a signal, what lies before its first sample or after its last, if that is at least so long."""
    before, after = ~np.logical_or.accumulate(known, 1), ~np.logical_or.accumulate(known[:, ::-1], 1)[:, ::-1]
    before, after = (end & (end.sum(axis=1, keepdims=True) >= least) for end in (before, after))
    return before | after


def _wide(gaps: np.ndarray, solid: int) -> np.ndarray:
    """The gaps of a picture or a stack's planes that are wide somewhere, as far as they are at least `solid` wide."""
    in_plane = np.arange(1, gaps.ndim) != (stack_axis(gaps) if gaps.ndim == 4 else 0)
    cores = _opened(gaps, np.where(in_plane, max(WIDE, solid), 1).tolist())
    if not cores.any():
        return cores
    neighbours = np.zeros([3] * gaps.ndim, bool)
    neighbours[1, *(slice(None) if along else 1 for along in in_plane)] = True
    labels = ndimage.label(_opened(gaps, np.where(in_plane, solid, 1).tolist()), neighbours)[0]
    solids = np.isin(labels, np.unique(labels[cores]))
    return gaps & ndimage.maximum_filter(solids, [1, *np.where(in_plane, 5, 1)])  # This takes in their fringes.


def _opened(gaps: np.ndarray, sides: list[int]) -> np.ndarray:
    """The gaps in boxes of these sides that are wholly missing. At an edge, half a box is enough."""
    if block_sums(
        ~gaps, [max(side // 2, 1) for side in sides]
    ).all():  # This is a quick way to see that there are none.
        return np.zeros_like(gaps)
    return ndimage.grey_opening(gaps, [1, *(side | 1 for side in sides)])
