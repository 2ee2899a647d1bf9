"""Small groups of neighbouring samples, each in an orthonormal basis that runs from smooth to rough.

White noise has the same variance in every coefficient of such a basis, and is independent between them. So the smooth
coefficients can pick the groups with least texture, and the rough ones then measure the noise there without bias.
"""

from dataclasses import dataclass
from functools import reduce
from math import prod

import numpy as np
import scipy

PATCH_SIDES = {1: 16, 2: 8, 3: 4}  # by the number of axes
NEIGHBOURS = 16  # samples in a group where gaps leave no whole patches
MOST_PATCHES = 8_000  # over all bands
MOST_NEIGHBOURHOODS = 4_000
FEWEST_GROUPS = 400  # in each band, however many bands there are
FEWEST_SAMPLES = 4  # fewer cannot tell noise from signal, and are taken as clean
ROUGH_SHARE = 0.45  # of the coefficients measure the noise; the others measure texture
MANY_BANDS = 12  # from here on, bands are predicted from each other
REGRESSORS = 50  # the most bands in one such prediction


@dataclass(frozen=True)
class PatchSurvey:
    """One band's groups, a row each."""

    level: np.ndarray  # the group's mean
    details: np.ndarray  # its other coefficients, from smooth to rough
    at_low: np.ndarray  # the share of its samples at the band's lowest value
    at_high: np.ndarray
    overlap: float  # how many groups a surveyed sample is in, on average
    sides: tuple[int, ...] | None  # of the patches; None if the groups are irregular

    @property
    def rough(self) -> np.ndarray:
        return self.details[:, -max(1, round(ROUGH_SHARE * self.details.shape[1])) :]

    @property
    def smooth(self) -> np.ndarray:
        return self.details[:, : self.details.shape[1] - self.rough.shape[1]]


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
    places = np.empty(missing.size, np.int32)  # only the surveyed entries are ever touched
    places[pixels] = np.arange(len(pixels))
    places = places[members]
    samples = values.reshape(len(values), -1)[:, pixels].astype(float)

    surveys: list[PatchSurvey | None] = []
    for band, unexplained in zip(samples, _unexplained(samples), strict=True):
        groups, residuals = band[places], unexplained[places]
        details = residuals @ basis if regular else np.einsum("gk,gkc->gc", residuals, basis)
        varied = (groups != groups[:, :1]).any(axis=1)  # padding and saturated areas say nothing of the noise
        groups = groups[varied]
        at_low, at_high = (_share_at(limit, groups, band) for limit in (band.min(), band.max()))
        overlap = max(1.0, members.size / len(pixels))
        survey = PatchSurvey(groups.mean(axis=1), details[varied], at_low, at_high, overlap, sides if regular else None)
        surveys.append(survey if varied.any() and not _is_drawing(groups, survey) else None)
    return surveys


def _share_at(limit: float, groups: np.ndarray, band: np.ndarray) -> np.ndarray:
    piled_up = np.count_nonzero(band == limit) > 2
    return (groups == limit).mean(axis=1) if piled_up else np.zeros(len(groups))


def _is_drawing(groups: np.ndarray, survey: PatchSurvey) -> bool:
    """Whether the groups hold only edges between exactly flat areas. Sparse counts are as flat, but are white."""
    if not survey.smooth.size or np.median((groups[:, 1:] == groups[:, :-1]).mean(axis=1)) < 0.6:
        return False
    return bool(np.median((survey.rough**2).mean(axis=1) - 0.5 * (survey.smooth**2).mean(axis=1)) < 0)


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
    covariance = centring @ ((1 + distance) * np.exp(-distance)) @ centring + 1  # the mean is the largest axis
    return observed[nearest], np.linalg.eigh(covariance)[1][:, :, -2::-1]


def _unexplained(samples: np.ndarray) -> np.ndarray:
    """What other bands cannot predict of each band, scaled so that its noise is that of the band itself."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    varied = np.flatnonzero(np.ptp(samples, axis=1) > 0)
    size = min(REGRESSORS, samples.shape[1] // 5)
    if min(len(varied), size) < MANY_BANDS:
        return centred
    sets = -(-len(varied) // size)
    for first in range(sets):  # interleaved, since adjacent bands often share some of their noise
        chosen = varied[first::sets]
        spread = centred[chosen].std(axis=1, keepdims=True)
        centred[chosen] = _regression_residuals(centred[chosen] / spread) * spread
    return centred


def _regression_residuals(bands: np.ndarray) -> np.ndarray:
    count, pixels = bands.shape
    precision = np.linalg.inv(bands @ bands.T / pixels + 1e-12 * np.eye(count))
    filters = precision / np.diag(precision)[:, None]
    residuals = filters @ bands
    # A residual also holds the noise of the bands that predict it: variance = filters² @ noise, less the overfit.
    variance = np.mean(residuals**2, axis=1) + 1e-30
    noise = variance.copy()
    for _ in range(20):
        noise *= variance / (filters**2 @ noise)
    overfit = (pixels + count) / (pixels - count)
    return residuals * np.sqrt(noise / variance * overfit)[:, None]
