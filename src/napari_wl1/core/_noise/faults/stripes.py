"""Stripes: each row, or each column, has an offset of its own.

The lines are cut into short pieces, whose means form profiles across the lines. Stripes are what all the profiles
share, down to the step from one line to the next. At each scale that part is measured with most weight where the scene
is flat, and is shrunk by a Wiener filter for white offsets. So layers and horizons, which far exceed such offsets,
stay, and so do gratings and lattices, which are taken out beforehand as sinusoids. Where the offsets drift
from line to line over a flat substrate, as in a scanning probe's pictures, all that the profiles share is removed.
"""

import numpy as np
import scipy

from ..._numerics.blocks import block_sums
from ..regression import MANY_BANDS
from .mending import Mending, Search
from .neighbours import MAD_TO_SIGMA, middle, noise_floor
from .prediction import MOST_SPECTRA, spread_gaps

PIECE = 8  # A line is averaged over pieces of this length.
FEWEST_LINES = 32  # There must be this many lines, and they must be this long.
LEAST_STRIPE = 0.12  # Offsets below this share of the noise are left.
LEAST_IN_BAND = 0.25  # In a cube this share holds, as a band's own detail can pass for fainter ones.
SCENE_SHARE = 0.05  # The scene's mean along a line has about this share of the covariance within the line.
EVIDENCE = 5.2  # The lines' halves must agree by this much, as Fisher's z times the root of the number of lines.
DRIFT = 1.35  # Offsets drift if first differences show this many times the variance; a random walk gives 1.67.
PEAK_HEIGHT = 16.0  # A sinusoid stands this many times above the spectrum around it.
MOST_PEAKS = 8
SCENE_HEIGHT = 5.0  # What has this many times the stripes' power belongs to the scene.
OVERLAP = 3.0  # The scene is alike in about this many neighbouring pieces.
BANDS = "Broad bands along the {} may be real, and were left. To level them too, set repair to stripes."


def mend(done: Mending, search: Search) -> Mending:
    """Subtract the offsets of the rows and the columns, in every band and plane."""
    values, insists = done.values, search.insists
    if values.ndim < 3 or min(values.shape[-2:]) < (2 * PIECE if insists else FEWEST_LINES):
        return Mending(values)
    findings, variance = {}, np.zeros(len(values))
    is_cube = len(values) >= MANY_BANDS and values[0].size > 4 * len(values)
    for name, axis in zip(search.line_names, (-2, -1), strict=True):
        offsets, strength, error, has_bands = (_offsets_in_cube if is_cube else _offsets)(values, axis, insists)
        if strength.any():
            values, variance = values - offsets, variance + error
            where = f" in {np.count_nonzero(strength)} of {len(values)} bands" if len(values) > 1 else ""
            size = f"{np.median(strength[strength > 0]):.2g} times as strong as the noise"
            findings[name] = f"Stripes along the {name}{where}, {size}, were removed."
            if has_bands:
                findings[f"bands of {name}"] = BANDS.format(name)
    return Mending(values, None, findings, variance.reshape(-1, *[1] * (values.ndim - 1)), levelled=bool(findings))


Offsets = tuple[np.ndarray, np.ndarray, np.ndarray, bool]


def _offsets_in_cube(values: np.ndarray, axis: int, insists: bool) -> Offsets:
    """A band's own stripes show against the other bands; those that all share show in their mean."""
    lines = spread_gaps(values).swapaxes(axis, -2)
    means = lines.mean(axis=-1, keepdims=True)
    within = (lines - means).reshape(len(values), -1)
    own, strength = _own_offsets(means[..., 0], within[:, :: -(-within.shape[1] // MOST_SPECTRA)].astype(float))
    offsets = own[..., None].swapaxes(axis, -2).astype(values.dtype)
    shared, common, error, has_bands = _offsets(np.mean(values - offsets, axis=0, keepdims=True), axis, insists, 1.0)
    error = error + own.reshape(len(own), -1).var(axis=1) / own.shape[-1]  # The offsets' own mean cannot be known.
    return offsets + shared, np.maximum(strength, common / len(values) ** 0.5), error, has_bands


def _own_offsets(means: np.ndarray, within: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets in (bands, ..., lines) means, and each band's over its noise.

    The spectra `within` the lines, which no offset touches, show what spectra the scene can have. The rest of a line's
    mean spectrum is offsets, whose variance in each band is learned by MacKay's (1992) updates.
    """
    scene = within @ within.T / within.shape[1]
    scene += np.diag(1e-4 * np.diag(scene) + 1e-20)
    noise = 1 / np.diag(np.linalg.inv(scene))
    steps, variance = np.diff(means).reshape(len(means), -1) / 2**0.5, noise
    for _ in range(8):
        precision = np.linalg.inv(SCENE_SHARE * scene + np.diag(variance))
        squares = (precision @ steps) ** 2  # The largest are capped, since a band's own layers make a few large steps.
        variance = variance * np.minimum(squares, 3 * middle(squares, 0.8)[:, None]).mean(axis=1) / np.diag(precision)
    variance = np.where(variance > LEAST_IN_BAND**2 * noise, variance, 0)
    gain = variance[:, None] * np.linalg.inv(SCENE_SHARE * scene + np.diag(variance))
    return np.tensordot(gain, means - means.mean(axis=-1, keepdims=True), 1), np.sqrt(variance / noise)


def _offsets(values: np.ndarray, axis: int, insists: bool, least: float = LEAST_STRIPE) -> Offsets:
    """The offsets; each band's over its noise; their expected squared error; and whether broad bands are left."""
    lines = values.swapaxes(axis, -2).reshape(len(values), -1, values.shape[axis], values.shape[-3 - axis])
    noise = noise_floor(lines)[0]  # It is measured along the lines, where the offsets cancel.
    pieces = _piece_means(lines)
    offsets, (strength, error), has_bands = np.zeros(lines.shape[:3], values.dtype), np.zeros((2, len(values))), False
    *plain, hint = _shared_variance(pieces)
    most = 1.5 * np.minimum(*plain)  # Taking out sinusoids can spread a few rules into ripples, but adds no stripes.
    for band in np.flatnonzero((noise > 0) & (insists | ((most > (least * noise) ** 2) & (hint > 1)))):
        profiles = pieces[band] if insists else _without_sinusoids(pieces[band])
        (fine,), (coarse,), (evidence,) = _shared_variance(_weighted_halves(profiles, noise[band])[None])
        if insists or (min(fine, coarse) > (least * noise[band]) ** 2 and evidence > EVIDENCE):
            variance = max(min(fine, coarse, most[band]), (LEAST_STRIPE * noise[band]) ** 2)
            levels_all = insists or (coarse > DRIFT * fine and _is_mostly_lines(profiles))
            offsets[band], error[band], left = _shrunk(profiles, variance, noise[band], levels_all)
            strength[band], has_bands = variance**0.5 / noise[band], has_bands or (left and not levels_all)
    offsets = offsets.reshape(*values.shape[:-2], -1, 1).swapaxes(axis, -2)
    return offsets, strength, error, has_bands


def _piece_means(lines: np.ndarray) -> np.ndarray:
    """The means of (bands, planes, lines, length) over pieces of the lines. An empty piece takes its neighbours'."""
    known = ~np.isnan(lines)
    if known.all():
        return block_sums(lines, [PIECE]) / block_sums(np.ones(lines.shape[-1], lines.dtype), [PIECE])
    counts = block_sums(known.astype(lines.dtype), [PIECE])
    means = block_sums(np.where(known, lines, 0), [PIECE]) / np.where(counts > 0, counts, np.nan)
    return spread_gaps(means.reshape(-1, *means.shape[2:])).reshape(means.shape)


def _shared_variance(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each band's variance of white offsets by third differences and by first ones, and the evidence for them.

    It is the covariance of the lines' two halves, taken robustly (Gnanadesikan and Kettenring 1972) so that a few
    edges do not count. A smooth scene fills only the first differences.
    """
    halves = [part.mean(axis=-1) for part in np.array_split(pieces, 2, axis=-1)]
    variances, evidence = [], []
    for order, gain in ((3, 20), (1, 2)):
        left, right = (np.diff(half, order).reshape(len(half), -1) for half in halves)
        both, apart = (_robust_variance(mixed) for mixed in ((left + right) / 2, (left - right) / 2))
        variances.append((both - apart) / gain)
        evidence.append(np.log((both + 1e-30) / (apart + 1e-30)) / 2 * left.shape[1] ** 0.5)
    return variances[0], variances[1], np.minimum(np.mean(evidence, axis=0), 1.5 * evidence[0])


def _is_mostly_lines(profiles: np.ndarray) -> bool:
    """Whether the lines differ from each other far more than they vary along their length, as on a flat substrate."""
    levels = middle(profiles)
    along = _robust_variance((profiles - levels[..., None]).reshape(1, -1))[0]
    return bool(_robust_variance(levels.reshape(1, -1))[0] > 4 * along)


def _robust_variance(rows: np.ndarray) -> np.ndarray:
    deviations = np.abs(rows - middle(rows)[:, None])
    return np.mean(np.minimum(deviations, 2.2 * MAD_TO_SIGMA * middle(deviations)[:, None]) ** 2, axis=1) / 0.95


def _weighted_halves(profiles: np.ndarray, noise: float) -> np.ndarray:
    """One profile for each half of the lines, summed from the steps between lines where the scene is flat."""
    steps = np.diff(profiles, axis=1)
    halves = [_common(half, 2 * noise**2 / PIECE, 3)[0] for half in np.array_split(steps, 2, axis=-1)]
    return np.cumsum(np.stack(halves, axis=-1), axis=1)


def _common(detail: np.ndarray, noise: float, span: int) -> tuple[np.ndarray, np.ndarray]:
    """What the pieces of each line share, and the variance of that estimate. Pieces count less where they differ."""
    squares = np.diff(detail, append=detail[..., -2:][..., :1]) ** 2 / 2
    for _ in range(4):
        weights = 1 / np.maximum(scipy.ndimage.uniform_filter(squares, (1, span, 3)), noise)
        common = (weights * detail).sum(axis=-1) / weights.sum(axis=-1)
        squares = (detail - common[..., None]) ** 2
    return common, 1 / weights.sum(axis=-1)


def _without_sinusoids(profiles: np.ndarray) -> np.ndarray:
    """(planes, lines, pieces) profiles, less the sinusoids that stand out of their common spectrum."""
    count = profiles.shape[1]
    window = np.hanning(count + 1)[1:-1]
    for _ in range(MOST_PEAKS):
        steps = np.diff(profiles, axis=1)
        power = np.mean(np.abs(np.fft.rfft(steps.mean(axis=2) * window, 8 * count)) ** 2, axis=0)
        around = scipy.ndimage.median_filter(power[::8], max(9, count // 8) | 1, mode="mirror").repeat(8)[: len(power)]
        peak = int(np.argmax(np.where(power > PEAK_HEIGHT * around, power, 0)[32:])) + 32
        if not power[peak] > PEAK_HEIGHT * around[peak]:
            break
        wave = np.exp(2j * np.pi * peak / (8 * count) * np.arange(count))
        waves = np.column_stack(
            [part * np.linspace(-1, 1, count) ** power for part in (wave.real, wave.imag) for power in range(2)]
        )
        profiles = profiles - waves @ (np.linalg.pinv(np.diff(waves, axis=0), 1e-6) @ steps)
    return profiles


def _shrunk(profiles: np.ndarray, variance: float, noise: float, levels_all: bool) -> tuple[np.ndarray, float, bool]:
    """The offsets of white stripes with this variance, their error, and whether broad bands are left.

    With `levels_all`, whatever the pieces clearly share is an offset, however large. A tilt always stays.
    """
    count = profiles.shape[1]
    ramp = np.linspace(-1, 1, count)
    profiles = profiles - ramp[:, None] * (ramp @ profiles)[:, None] / (ramp @ ramp)
    offsets, removed, left, response = np.zeros(profiles.shape[:2]), 0.0, 0.0, np.ones(count)
    for level in range(int(np.log2(count)) - (not levels_all)):
        taps = np.zeros(2 * 2**level + 1)
        taps[[0, 2**level, -1]] = 0.25, 0.5, 0.25
        detail = profiles - (profiles := scipy.ndimage.correlate1d(profiles, taps, 1))
        passband = response - (response := response * np.cos(np.pi / 2 * 2**level * np.arange(count) / count) ** 2)
        share, span = np.mean(passband**2), 3 * 2**level + 1
        common, error = _common(detail, share * noise**2 / PIECE, span)
        power, scatter = scipy.ndimage.uniform_filter1d(common**2, span), error * detail.shape[2]
        expected = share * variance + OVERLAP * error
        gain = share * variance / expected / np.maximum(power / (SCENE_HEIGHT * expected), 1) ** 2
        uniform = np.maximum(1 - scatter / (power + 1e-30), 0)
        gain = np.maximum(gain, uniform) if levels_all else gain
        offsets += gain * common
        removed += passband.mean() * gain.mean()
        left += np.mean(np.maximum(uniform - gain, 0) ** 2 * (uniform > 0.8) * common**2)
    if not levels_all:
        cosines = scipy.fft.dct(offsets, norm="ortho")
        excess = scipy.ndimage.uniform_filter1d(cosines**2, 5) / variance
        offsets = scipy.fft.idct(cosines / np.where(excess > 3, excess, 1), norm="ortho")
    return offsets - offsets.mean(axis=1, keepdims=True), variance * (1 - removed), left > variance
