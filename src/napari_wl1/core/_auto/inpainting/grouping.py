"""Where the candidates that work on patches place them, and how they find similar ones."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..patches import Groups, match, references
from .field import LEADING, Field

Patch = tuple[int, ...]
KAISER = 1.5  # Overlapping patches are averaged under a Kaiser window with this parameter.
_SEARCH = {
    "fast": 8,
    "balanced": 16,
    "specks": 10,
    "scratches": 10,
    "volume": 12,
    "best": 24,
}  # Similar patches are sought this far in an image.
_SEARCH_SIGNAL, _SEARCH_DEPTH = 1024, 2  # They are sought this far in a signal, and across the planes of a volume.


def fitting(patches: Sequence[Patch], shape: tuple[int, ...]) -> list[Patch]:
    """The patches that have the dimension of `shape` and fit in it."""
    return [patch for patch in patches if len(patch) == len(shape) and all(np.less_equal(patch, shape))]


def spanned(field: Field) -> bool:
    """Whether patches are worth trying. They can creep into a picture's wide gaps, but not along a signal's."""
    return len(field.shape) > 1 or not field.wide


def similar(estimate: np.ndarray, patch: Patch, corners: np.ndarray, members: int, effort: str) -> Groups:
    """Group the patches at `corners` with those nearby that are most like them."""
    search = _SEARCH[effort]
    reach = [(_SEARCH_SIGNAL,), (search, search), (_SEARCH_DEPTH, search // 2, search // 2)]
    return match(estimate[:LEADING], patch, corners, members, reach[len(patch) - 1])


def touching(field: Field, patch: Patch, step: Sequence[int], turn: int) -> np.ndarray:
    """The reference patches that hold a wanted sample."""
    corners = references(field.shape, patch, step, turn)
    return corners if field.sparse else corners[field.holds_wanted(patch).ravel()[corners]]


def count_in(marked: np.ndarray, patch: Patch, corners: np.ndarray) -> np.ndarray:
    """How many marked samples each patch holds, over all bands."""
    windows = sliding_window_view(marked, (len(marked), *patch))[0][np.unravel_index(corners, marked.shape[1:])]
    return windows.reshape(len(corners), len(marked) * prod(patch)).sum(axis=1, dtype=np.uint16)
