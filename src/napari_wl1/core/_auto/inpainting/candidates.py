"""The estimates that are blended: smooth surfaces, shrunk cosine windows, and kriged or denoised patches."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from math import prod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..._contract.steps import Step, during, relay
from ..._machine.compiled import kernel
from ..._machine.threads import parallel_ranges
from ..._numerics.smooth import interpolate
from ..denoising import remove_white_noise
from ..framelets import frequency_weights, shrink, taper
from ..kriging import krige
from ..patches import Groups, match, references
from . import recipes
from .holdout import are_holes, gap_size
from .recipes import Kriging, Patch, Polish, Recipe, Surface, Windows

_REGROUP = 4  # sweeps between searches for the groups of a window candidate
_LARGEST_PATCH = 384  # samples, over all bands


@dataclass(frozen=True)
class Field:
    """Float32 (bands, *spatial) values near unit scale, and which of them may be used."""

    values: np.ndarray
    known: np.ndarray  # (1 or bands, *spatial)
    hidden: np.ndarray  # like `known`: observed, but kept back to judge the candidates
    joins: np.ndarray | None = None  # see `Problem`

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
    def informative(self) -> np.ndarray:
        size = [len(self.known) * 2, *[2 * recipes.RING + 1] * (self.known.ndim - 1)]
        return self.known if self.sparse else self.known & ndimage.maximum_filter(self.wanted, size)

    def impose(self, estimate: np.ndarray) -> np.ndarray:
        """The estimate with the known samples put back."""
        result = np.empty(self.values.shape, np.float32)
        flat = (array.reshape(len(array), -1) for array in (self.values, self.known, estimate, result))
        parallel_ranges(_impose, result[0].size, *flat)
        return result


def push(estimate: np.ndarray, previous: np.ndarray) -> np.ndarray:
    """Carry on in the direction of the last step."""
    pushed = np.empty(estimate.shape, np.float32)
    parallel_ranges(
        _push, pushed.size, estimate.ravel(), previous.ravel(), np.float32(recipes.MOMENTUM), pushed.ravel()
    )
    return pushed


def surface(field: Field, kind: Surface, first: np.ndarray | None = None) -> np.ndarray:
    """A smooth candidate. The blurred ones start from the `first` surface."""
    dimensions = field.values.ndim - 1
    if not kind.blur:
        coupling = [kind.depth_coupling, 1, 1] if dimensions == 3 else None
        return interpolate(field.values, field.known, kind.tension, kind.iterations, coupling)
    if np.isinf(kind.blur):
        return np.zeros_like(field.values)
    return ndimage.gaussian_filter(first, [0, *[kind.blur] * dimensions], truncate=3)


def fitting(patches: tuple[Patch, ...], shape: tuple[int, ...]) -> list[Patch]:
    """The patches that have the dimension of `shape` and fit in it."""
    return [patch for patch in patches if len(patch) == len(shape) and all(np.less_equal(patch, shape))]


def affordable_patch(field: Field, kind: Kriging, recipe: Recipe) -> Patch | None:
    """The first patch whose linear systems are small enough, where they are needed at all."""
    sides = field.gap_sides
    most = (
        kind.work
        * recipe.work
        * (recipes.HOLE_WORK if are_holes(sides) else recipes.LINE_WORK if max(sides) > 2 else 1)
    )
    patches = fitting(kind.patches, field.values.shape[1:])
    for patch in patches:
        most *= recipes.LAST_RESORT if patch == patches[-1] else 1
        if prod(patch) * len(field.known) <= _LARGEST_PATCH:
            seen = _count(field.informative, patch, _touching(field, patch, patch, 0))
            if np.sum(seen.astype(float) ** 3) <= most * field.known.size:
                return patch
    return None


def sweep_windows(
    field: Field, start: np.ndarray, kind: Windows, patch: Patch, thresholds: np.ndarray, search: int
) -> Iterator[np.ndarray]:
    """Alternate between shrinking the windows and putting the samples back. Yields after each sweep."""
    step = [max(side // kind.overlap, 1) for side in patch]
    if len(patch) == 3:
        step[0] = max(patch[0] // 2, 1)
    weights, window = frequency_weights(patch, kind.alpha), taper(patch, recipes.TAPER)
    previous = estimate = field.impose(start)
    for turn, threshold in enumerate(thresholds):
        if kind.members == 1 or turn % _REGROUP == 0:
            groups = _groups(estimate, patch, _touching(field, patch, step, turn), kind.members, search)
        shrunk = shrink(push(estimate, previous), groups, weights * threshold, window, hard=False)
        previous, estimate = estimate, field.impose(shrunk)
        yield estimate


def krige_patches(
    field: Field,
    estimate: np.ndarray,
    pushed: np.ndarray,
    kind: Kriging,
    patch: Patch,
    floor: float,
    turn: int,
    recipe: Recipe,
    band_covariance: np.ndarray,
) -> np.ndarray:
    """Group the patches of `estimate`, learn their covariance from `pushed`, and predict them from the samples."""
    groups = _groups(estimate, patch, _touching(field, patch, patch, turn), recipe.members, recipe.search)
    prior, window = _prior(patch, kind.smoothness), taper(patch, recipes.TAPER)

    masks = field.informative, field.wanted
    numbers: dict[str, Any] = {
        "floor": floor**2,
        "share": recipes.PRIOR_SHARE,
        "noise": 0.0,
        "leading": recipes.LEADING,
    }
    if len(field.known) == 1:
        return krige(pushed, field.values, *masks, groups, prior, window, **numbers)
    # With separate masks a patch runs through all bands, as if they were the planes of a volume.
    through = Groups(estimate.shape, (len(estimate), *patch), groups.members)
    prior, window = np.kron(band_covariance, prior), np.tile(window, len(estimate))
    return krige(pushed[None], field.values[None], *masks, through, prior, window, **numbers)[0]


def krige_noisy(field: Field, estimate: np.ndarray, patch: Patch, turn: int, recipe: Recipe) -> np.ndarray:
    """Predict every sample from those of a field with one mask and unit noise. Each band has its own covariance."""
    corners = references(estimate.shape[1:], patch, patch, turn)
    groups, prior, window = (
        _groups(estimate, patch, corners, recipe.members, recipe.search),
        _prior(patch, 0.0),
        taper(patch, recipes.TAPER),
    )
    numbers: dict[str, Any] = {"floor": recipes.NOISE_FLOOR**2, "share": 0.0, "noise": 1.0, "leading": 1}
    masks = field.known, np.ones_like(field.known)
    bands = zip(estimate[:, None], field.values[:, None], strict=True)
    return np.concatenate([krige(band, samples, *masks, groups, prior, window, **numbers) for band, samples in bands])


def polish(field: Field, start: np.ndarray, kind: Polish, roughness: float) -> Generator[Step, None, np.ndarray]:
    """Alternate between denoising and putting the samples back."""
    previous = estimate = start
    rounds = len(kind.levels)
    for turn, level in enumerate(kind.levels):
        sigma = np.float32(level * roughness)
        steps = remove_white_noise(push(estimate, previous) / sigma, "fast")
        denoised = yield from relay(steps, during(turn / rounds, (turn + 1) / rounds, partial(np.multiply, sigma)))
        previous, estimate = estimate, field.impose(denoised * sigma)
    return estimate


def _groups(estimate: np.ndarray, patch: Patch, corners: np.ndarray, members: int, search: int) -> Groups:
    reach = [(recipes.SEARCH_SIGNAL,), (search, search), (recipes.SEARCH_DEPTH, search // 2, search // 2)]
    return match(estimate[: recipes.LEADING], patch, corners, members, reach[len(patch) - 1])


def _touching(field: Field, patch: Patch, step: Patch | list[int], turn: int) -> np.ndarray:
    """The reference patches that hold a wanted sample."""
    corners = references(field.values.shape[1:], patch, step, turn)
    return corners if field.sparse else corners[_count(field.wanted, patch, corners) > 0]


def _count(marked: np.ndarray, patch: Patch, corners: np.ndarray) -> np.ndarray:
    windows = sliding_window_view(marked, (len(marked), *patch))[0][np.unravel_index(corners, marked.shape[1:])]
    return windows.reshape(len(corners), len(marked) * prod(patch)).sum(axis=1, dtype=np.uint16)


@cache
def _prior(patch: Patch, smoothness: float) -> np.ndarray:
    """A covariance between the samples of a patch: exponential, plus `smoothness` times Matérn's of order 3/2."""
    positions = np.indices(patch).reshape(len(patch), -1)
    distance = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=0)
    far = distance / recipes.SMOOTH_LENGTH
    return (np.exp(-distance / recipes.ROUGH_LENGTH) + smoothness * (1 + far) * np.exp(-far)).astype(np.float32)


@kernel
def _impose(
    start: int, stop: int, values: np.ndarray, known: np.ndarray, estimate: np.ndarray, result: np.ndarray
) -> None:
    for band in range(len(values)):
        mask = known[band % len(known)]
        for at in range(np.uintp(start), np.uintp(stop)):
            sample, guess = values[band, at], estimate[band, at]
            result[band, at] = sample if mask[at] else guess


@kernel
def _push(
    start: int, stop: int, estimate: np.ndarray, previous: np.ndarray, momentum: float, pushed: np.ndarray
) -> None:
    for at in range(np.uintp(start), np.uintp(stop)):
        pushed[at] = estimate[at] + momentum * (estimate[at] - previous[at])
