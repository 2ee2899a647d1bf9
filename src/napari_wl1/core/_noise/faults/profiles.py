"""Profiles across the lines of an image, each the mean over a short piece of the lines: (planes, lines, pieces).

Stripes are what all the profiles share, down to the step from one line to the next. At each scale that part is
measured with most weight where the scene is flat, and is shrunk by a Wiener filter for white offsets. So layers and
horizons, which far exceed such offsets, stay.
"""

import numpy as np
import scipy

from ..._numerics.blocks import block_sums
from .neighbours import MAD_TO_SIGMA, middle, spread_gaps

PIECE = 8  # A line is averaged over pieces of this length.
PEAK_HEIGHT = 16.0  # A sinusoid stands this many times above the spectrum around it.
MOST_PEAKS = 8
SCENE_HEIGHT = 5.0  # What has this many times the stripes' power belongs to the scene.
OVERLAP = 3.0  # The scene is alike in about this many neighbouring pieces.
LONE_EVIDENCE = 5.0  # A lone line's offset is this many times its standard error.


def piece_means(lines: np.ndarray) -> np.ndarray:
    """The means of (bands, planes, lines, length) over pieces of the lines. An empty piece takes its neighbours'."""
    known = ~np.isnan(lines)
    if known.all():
        return block_sums(lines, [PIECE]) / block_sums(np.ones(lines.shape[-1], lines.dtype), [PIECE])
    counts = block_sums(known.astype(lines.dtype), [PIECE])
    means = block_sums(np.where(known, lines, 0), [PIECE]) / np.where(counts > 0, counts, np.nan)
    return spread_gaps(means.reshape(-1, *means.shape[2:])).reshape(means.shape)


def shared_variance(profiles: np.ndarray) -> tuple[float, float, float]:
    """The variance of white offsets by third differences and by first ones, and the evidence for them.

    It is the covariance of the lines' two halves, taken robustly (Gnanadesikan and Kettenring 1972) so that a few
    edges do not count. A smooth scene fills only the first differences.
    """
    halves = [part.mean(axis=-1) for part in np.array_split(profiles, 2, axis=-1)]
    variances, evidence = [], []
    for order, gain in ((3, 20), (1, 2)):
        left, right = (np.diff(half, order) for half in halves)
        both, apart = _robust_variance((left + right) / 2), _robust_variance((left - right) / 2)
        variances.append((both - apart) / gain)
        evidence.append(np.log((both + 1e-30) / (apart + 1e-30)) / 2 * left.size**0.5)
    return variances[0], variances[1], min(sum(evidence) / 2, 1.5 * evidence[0])


def is_drift(profiles: np.ndarray, fine: float, coarse: float) -> bool:
    """Whether the lines' levels wander like a random walk over a flat substrate, given their `shared_variance`.

    A smooth scene also fills the first differences, but goes further than a walk in a few lines.
    """
    levels, walk = middle(profiles), 5 * (coarse - fine)
    is_flat = _robust_variance(levels) > 4 * _robust_variance(profiles - levels[..., None])
    far = _robust_variance(levels[:, 8:] - levels[:, :-8])
    return is_flat and 1.35 * fine < coarse < 2.2 * fine and far < 1.5 * (2 * coarse + 7 * min(walk, 2 * coarse))


def _robust_variance(values: np.ndarray) -> float:
    deviations = np.abs(values - np.median(values))
    return float(np.mean(np.minimum(deviations, 2.2 * MAD_TO_SIGMA * np.median(deviations)) ** 2)) / 0.95


def weighted_halves(profiles: np.ndarray, noise: float) -> np.ndarray:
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


def without_sinusoids(profiles: np.ndarray) -> np.ndarray:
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


def shrunk(profiles: np.ndarray, variance: float, noise: float, levels_all: bool) -> tuple[np.ndarray, float, bool]:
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
        left += np.mean(np.maximum(uniform - gain, 0) ** 2 * (uniform > 0.9) * common**2)
    if not levels_all:
        cosines = scipy.fft.dct(offsets, norm="ortho")
        excess = scipy.ndimage.uniform_filter1d(cosines**2, 5) / variance
        offsets = scipy.fft.idct(cosines / np.where(excess > 3, excess, 1), norm="ortho")
    return offsets - offsets.mean(axis=1, keepdims=True), variance * (1 - removed), left > 2 * variance


def lone_offsets(profiles: np.ndarray, noise: float) -> np.ndarray:
    """The offsets of those lines that stand apart from their neighbours by one amount from end to end, else 0."""
    padded = np.pad(profiles, ((0, 0), (2, 2), (0, 0)), "reflect")
    count = profiles.shape[1]
    excess = profiles - middle(np.stack([padded[:, start : start + count] for start in (0, 1, 3, 4)], axis=-1))
    offsets = middle(excess)
    error = 1.25 * MAD_TO_SIGMA * middle(np.abs(excess - offsets[..., None])) / profiles.shape[2] ** 0.5
    ends = np.minimum(*(middle(part) * np.sign(offsets) for part in (excess[..., :3], excess[..., -3:])))
    lone = (np.abs(offsets) > np.maximum(LONE_EVIDENCE * error, noise / 2)) & (ends > 0.3 * np.abs(offsets))
    nearby = scipy.ndimage.maximum_filter1d(np.abs(offsets), 3)
    sides = np.minimum(*(middle(profiles - padded[:, start : start + count]) * np.sign(offsets) for start in (1, 3)))
    return offsets * (lone & (np.abs(offsets) > 0.5 * nearby) & (sides > 0.4 * np.abs(offsets)))
