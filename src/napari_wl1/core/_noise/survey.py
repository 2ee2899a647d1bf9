"""Small groups of neighbouring samples, each in an orthonormal basis that runs from smooth to rough.

White noise has the same variance in every coefficient of such a basis, and is independent between them. So the smooth
coefficients can pick the groups with least texture, and the rough ones then measure the noise there without bias.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod

import numpy as np
import scipy

from .regression import unexplained_by_bands

PATCH_SIDES = {1: 16, 2: 8, 3: 4}  # The side depends on the number of axes.
NEIGHBOURS = 16  # A group has this many samples where gaps leave no whole patches.
MOST_PATCHES = 8_000  # This many are shared between the bands.
MOST_NEIGHBOURHOODS = 4_000
FEWEST_GROUPS = 400  # Each band gets this many, however many bands there are.
FEWEST_SAMPLES = 4  # Fewer cannot tell noise from signal, and are taken as clean.
ROUGH_SHARE = 0.45  # This share of the coefficients measures the noise; the others measure texture.
MOST_CLIPPED = 0.6  # Groups with a larger share of clipped samples are left out.
PATTERN_HEIGHT = 2.5  # A fine pattern has this many times the variance of the typical smooth coefficient.


@dataclass(frozen=True)
class PatchSurvey:
    """One band's groups, a row each."""

    samples: np.ndarray
    details: np.ndarray  # These are the coefficients but for the mean, from smooth to rough, as if unsaturated.
    basis: np.ndarray  # It is (samples, details), or has one such matrix for each group.
    places: np.ndarray  # These are the positions of the groups' centres.
    at_low: np.ndarray  # This share of a group's samples is at the band's lowest value.
    at_high: np.ndarray
    overlap: float  # A surveyed sample is in this many groups, on average.
    sides: tuple[int, ...] | None  # They are None unless the groups are patches, expanded in polynomials.
    patterned: bool = False

    @property
    def rough(self) -> np.ndarray:
        return self.details[:, -max(1, round(ROUGH_SHARE * self.details.shape[1])) :]

    @property
    def smooth(self) -> np.ndarray:
        return self.details[:, : self.details.shape[1] - self.rough.shape[1]]

    @property
    def worth(self) -> float:
        """The evidence in one group, as a share of that in a patch of 8 × 8 samples that overlaps no other."""
        return self.rough.shape[1] / 28 / self.overlap

    @cached_property
    def level(self) -> np.ndarray:
        """Each group's mean, with the samples weighted as the rough coefficients weight their noise."""
        weights = np.mean(self.basis[..., -self.rough.shape[1] :] ** 2, axis=-1)
        return np.einsum("...k,...k->...", self.samples, weights)

    @cached_property
    def energy(self) -> np.ndarray:
        """The mean square of the rough coefficients, which is the noise's variance unless texture adds to it."""
        return mean_square(self.rough)

    @cached_property
    def fine_texture(self) -> np.ndarray:
        """The mean square of the finer half of the smooth coefficients, which best foretells texture in the rough."""
        return mean_square(self.smooth[:, self.smooth.shape[1] // 2 :])

    @cached_property
    def texture(self) -> np.ndarray:
        return mean_square(self.smooth)

    @cached_property
    def colour(self) -> float:
        """How much the fine texture outweighs the rough even in plain groups; above 1, the noise is correlated."""
        return max(1.0, quantile(self.fine_texture / (self.energy + 1e-300), 0.25) / 0.75)

    @cached_property
    def whiteness(self) -> np.ndarray:
        """The chance that a group's rough coefficients hold only noise, of whatever level."""
        energy = self.energy * self.colour + 1e-300
        return 0.9 / (1 + (self.fine_texture / energy / 1.5) ** 4) / (1 + self.texture / energy / 30)

    @cached_property
    def step(self) -> float:
        """The step to which the values were rounded, or 0."""
        return rounding_step(self.samples[:: -(-self.samples.size // 4096)])

    def transformed(self, function: Callable[[np.ndarray], np.ndarray]) -> "PatchSurvey":
        """The survey of a function of the values."""
        samples = function(self.samples)
        return replace(self, samples=samples, details=_expand(samples, self.basis))


def mean_square(coefficients: np.ndarray) -> np.ndarray:
    return np.einsum("gc,gc->g", coefficients, coefficients) / max(1, coefficients.shape[1])


def quantile(values: np.ndarray, share: float) -> float:
    """`np.quantile` without its overhead, which hundreds of bands would multiply."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def surviving_variance(share: np.ndarray) -> np.ndarray:
    """The variance left of unit Gaussian noise once this share of it is clipped on one side."""
    if not np.any(share):
        return np.ones(np.shape(share))
    share = np.clip(share, 1e-6, 0.99)
    limit = scipy.special.ndtri(share)
    density = np.exp(-(limit**2) / 2) / np.sqrt(2 * np.pi)
    return limit**2 * share + 1 - share + limit * density - (limit * share + density) ** 2


def rounding_step(values: np.ndarray) -> float:
    """The step of which all differences between these finite values are multiples, or 0 if there is none."""
    steps = np.diff(np.unique(values))
    if not steps.size or steps.size > values.size / 2:
        return 0.0
    multiples = steps / steps.min()
    return float(steps.min()) if np.allclose(multiples, multiples.round(), rtol=1e-3) else 0.0


def survey_bands(values: np.ndarray, missing: np.ndarray) -> list[PatchSurvey | None]:
    """Survey real (bands, *spatial) values. A band that shows no noise at all gives None."""
    anywhere = np.asarray(missing.any(axis=0))
    most_observed = max(band.size - np.count_nonzero(band) for band in missing)
    if anywhere.size - np.count_nonzero(anywhere) >= most_observed / 3:
        return _survey(values, anywhere, len(values))
    return [_survey(band[None], gaps, len(values))[0] for band, gaps in zip(values, missing, strict=True)]


def polynomials(side: int) -> np.ndarray:
    """The discrete orthonormal polynomials, as columns of rising degree."""
    return np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, side), side - 1))[0]


def degrees(sides: tuple[int, ...]) -> np.ndarray:
    """The degree along each axis, (axes, coefficients), of a patch's details."""
    grid = np.indices(sides).reshape(len(sides), -1)
    roughness = ((grid / np.array(sides)[:, None]) ** 2).sum(axis=0)
    return grid[:, np.argsort(roughness, kind="stable")[1:]]


def _survey(values: np.ndarray, missing: np.ndarray, bands: int) -> list[PatchSurvey | None]:
    if missing.size - np.count_nonzero(missing) < FEWEST_SAMPLES:
        return [None] * len(values)
    sides = _patch_sides(missing.shape)
    members = _whole_patches(missing, sides, max(FEWEST_GROUPS, MOST_PATCHES // bands))
    regular = len(members) > 0
    if regular:
        basis = reduce(np.kron, map(polynomials, sides))[:, np.ravel_multi_index(tuple(degrees(sides)), sides)]
    else:
        count = max(FEWEST_GROUPS * len(values) // bands, MOST_NEIGHBOURHOODS // bands, FEWEST_GROUPS // 4)
        members, basis = _neighbourhoods(missing, count)
    surveyed = np.zeros(missing.size, bool)
    surveyed[members] = True
    pixels = np.flatnonzero(surveyed)
    places = np.empty(missing.size, np.int32)  # Only the surveyed entries are ever touched.
    places[pixels] = np.arange(len(pixels))
    places = places[members]
    samples = values.reshape(len(values), -1)[:, pixels].astype(float)
    centres = np.mean(np.unravel_index(members[:, [0, -1]], missing.shape), axis=2).T
    overlap = max(1.0, members.size / len(pixels))

    surveys: list[PatchSurvey | None] = []
    for band, unexplained in zip(samples, unexplained_by_bands(samples), strict=True):
        groups = band[places]
        varied = (groups != groups[:, :1]).any(axis=1)  # Padding and saturated areas say nothing of the noise.
        kept = slice(None) if varied.all() else varied
        groups, axes = groups[kept], basis if regular else basis[kept]
        at_low, at_high = (_share_at(limit, groups, band) for limit in (band.min(), band.max()))
        details = _expand(unexplained[places[kept]], axes)
        details /= np.sqrt(surviving_variance(np.minimum(at_high, MOST_CLIPPED)))[:, None]
        survey = PatchSurvey(groups, details, axes, centres[kept], at_low, at_high, overlap, sides if regular else None)
        surveys.append(_patterns_first(survey) if varied.any() and not _is_drawing(survey) else None)
    return surveys


def _expand(groups: np.ndarray, basis: np.ndarray) -> np.ndarray:
    return groups @ basis if basis.ndim == 2 else np.einsum("gk,gkc->gc", groups, basis)


def _share_at(limit: float, groups: np.ndarray, band: np.ndarray) -> np.ndarray:
    piled_up = np.count_nonzero(band == limit) > 2
    return (groups == limit).mean(axis=1) if piled_up else np.zeros(len(groups))


def _is_drawing(survey: PatchSurvey) -> bool:
    """Whether the groups hold only edges between exactly flat areas.

    Sparse counts are as flat, but are white. So is a rounded slope, but it climbs through many levels in single steps.
    """
    groups = survey.samples
    if not survey.smooth.size or np.median((groups[:, 1:] == groups[:, :-1]).mean(axis=1)) < 0.6:
        return False
    is_slope = np.median(np.ptp(groups, axis=1)) < 2.5 * survey.step < np.ptp(groups)
    return bool(np.median(survey.energy - 0.5 * survey.texture) < 0 and not is_slope)


def _patterns_first(survey: PatchSurvey) -> PatchSurvey:
    """If fringes or a colour mosaic fill the rough coefficients, turn to the patches' principal axes.

    Each half of the groups gets the axes of the other half, so that its own noise has no say in them.
    """
    count, size = survey.details.shape
    if survey.sides is None or size < 15 or count < 3 * size * survey.overlap:
        return survey
    even = survey.details / np.sqrt(survey.texture + survey.energy + 1e-300)[:, None]
    halves = [part.T @ part / len(part) for part in np.array_split(even, 2)]
    whole, smooth = halves[0] + halves[1], size // 3
    if np.linalg.eigvalsh(whole[smooth:, smooth:])[-1] < PATTERN_HEIGHT * np.median(np.diag(whole)[:smooth]):
        return survey
    turns = [np.linalg.eigh(moments)[1][:, ::-1] for moments in reversed(halves)]
    details = np.concatenate([part @ turn for part, turn in zip(np.array_split(survey.details, 2), turns, strict=True)])
    return replace(survey, details=details, basis=survey.basis @ turns[0], sides=None, patterned=True)


def _patch_sides(shape: tuple[int, ...]) -> tuple[int, ...]:
    side = PATCH_SIDES[max(1, sum(size >= 4 for size in shape))]
    while side > 4 and prod(shape) < 4 * prod(min(side, size) for size in shape):
        side //= 2
    return tuple(min(side, size) for size in shape)


def _whole_patches(missing: np.ndarray, sides: tuple[int, ...], count: int) -> np.ndarray:
    """The flat indices, a row a patch, of about `count` patches without gaps; none if those are rare."""
    room = np.subtract(missing.shape, sides) + 1
    observed = missing.size - np.count_nonzero(missing)
    wanted = min(count * missing.size // observed, 4 * count, 4 * missing.size // prod(sides), prod(room))
    corners = np.unravel_index(np.sort(np.random.default_rng(0).choice(prod(room), wanted, replace=False)), room)
    offsets = np.ravel_multi_index(tuple(np.indices(sides).reshape(len(sides), -1)), missing.shape)
    members = np.ravel_multi_index(corners, missing.shape)[:, None] + offsets
    members = members[~missing.ravel()[members].any(axis=1)]
    return members if len(members) >= 0.25 * wanted * observed / missing.size else members[:0]


def _neighbourhoods(missing: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Groups of nearest observed samples, each with the principal axes that a smooth random field has on it."""
    observed = np.flatnonzero(~missing)
    points = np.column_stack(np.unravel_index(observed, missing.shape)).astype(float)
    size = min(NEIGHBOURS, len(points), max(4, len(points) // 4))
    centres = np.random.default_rng(0).choice(len(points), min(count, 4 * len(points) // size), replace=False)
    nearest = np.sort(scipy.spatial.KDTree(points, balanced_tree=False).query(points[centres], size)[1], axis=1)
    distance = np.linalg.norm(points[nearest][:, :, None] - points[nearest][:, None], axis=-1)
    distance /= distance.max(axis=(1, 2), keepdims=True)
    centring = np.eye(size) - 1 / size
    covariance = centring @ ((1 + distance) * np.exp(-distance)) @ centring + 1  # The mean is the largest axis.
    return observed[nearest], np.linalg.eigh(covariance)[1][:, :, -2::-1]
