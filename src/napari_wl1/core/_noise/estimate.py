"""From data, which may have gaps, to a model of its noise."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._contract.checks import checked_axes, checked_integer
from .._contract.options import Options
from .._contract.problem import Problem
from .._input.arrays import as_array
from .._input.layout import Layout, pose
from .correlation import Correlation, find_correlation
from .kinds import KINDS, Gaussian, Law
from .model import NoiseModel
from .survey import PatchSurvey, survey_bands
from .variance import Variance, beats_a_constant, constant_variance

HIGH_COUNT = 1e8  # Beyond this many photons, the square root is a straight line.
SHARED_NOISE = 1.5  # a larger ratio of variances between components shows that bands share their noise
NOISELESS = 1e-5  # of its range: the noise by which a band that has none is scaled
LEAST_NOISE = 1e-8  # of its range: single precision resolves no less
TELLING_BANDS = 32  # at most, decide which kind of noise it is
MOST_PLANES = 16  # of a batch are measured


def estimate_sigma(
    data: Any, missing: Any = None, *, channel_axis: int | None = None, axes: tuple[int, ...] | None = None
) -> float | np.ndarray:
    """Estimate the noise's standard deviation, in the data's units.

    It is measured where the data shows least texture, allowing for clipping and for spatial correlation. Where the
    noise grows with the signal, or is complex, the result is its root mean square.

    Parameters
    ----------
    data : array
        A signal, image or volume, or a batch of them. NaN, infinite and masked entries are missing.
    missing : array, optional
        Non-zero where a sample is missing.
    channel_axis : int, optional
        The axis of the bands.
    axes : tuple of int, optional
        The one to three axes along which samples are neighbours, by default all others.

    Returns
    -------
    float or array
        With `channel_axis`, one value a band; NaN for a band that is wholly missing.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(100.0, 5.0, (128, 128))
    >>> round(estimate_sigma(noisy))
    5
    """
    data = as_array(data)
    channel = None if channel_axis is None else checked_integer("channel_axis", channel_axis)
    layout = Layout.of(data.shape, Options(channel_axis=channel, axes=None if axes is None else checked_axes(axes)))
    mask = None if missing is None else np.asarray(layout.align(missing))
    data = np.asanyarray(data)
    total, planes = np.zeros((2, layout.bands))
    for index in map(tuple, np.random.default_rng(0).permutation(list(np.ndindex(layout.batch_shape)))):
        problem = pose(layout.plane(data, index), None if mask is None else layout.plane(mask, index))
        alive = np.broadcast_to([not band.all() for band in problem.missing], layout.bands)
        if alive.any():
            seen = problem if alive.all() else pose(problem.values[alive], problem.missing[alive])
            total[alive] += band_sigma(seen) ** 2
            planes += alive
        if planes.min() >= MOST_PLANES:
            break
    if not planes.any():
        raise ValueError("Nothing is observed: every sample is masked, NaN or infinite. In a mask, True is missing.")
    sigma = np.sqrt(total / np.where(planes > 0, planes, np.nan))
    return float(sigma[0]) if channel_axis is None else sigma


def band_sigma(problem: Problem) -> np.ndarray:
    """The root mean square of each band's noise."""
    parts = (problem.values.real, problem.values.imag) if np.iscomplexobj(problem.values) else (problem.values,)
    return np.hypot.reduce([fit_noise(Problem(part, problem.missing)).sigma for part in parts])


def noise_model(problem: Problem, settings: Options) -> NoiseModel:
    """The noise that the settings state, or else that real data shows."""
    if isinstance(settings.sigma, str):
        return fit_noise(problem, settings.noise)
    centre, low, high = _extent(problem)
    sigma = np.broadcast_to(settings.sigma, centre.shape).astype(float)
    return NoiseModel(sigma, centre, _scale(sigma, high - low), np.zeros_like(sigma))


def fit_noise(problem: Problem, noise: str = "auto") -> NoiseModel:
    """Measure the noise of real data. `noise` is a choice of `Options.noise`; "gaussian" takes the mean variance."""
    centre, low, high = _extent(problem)
    surveyed = survey_bands(problem.values, problem.missing)
    noisy = [band for band, survey in enumerate(surveyed) if survey is not None]
    variance, gain = np.zeros((2, len(centre)))
    kind, correlation = KINDS["gaussian"], None
    if noisy:
        kind, fits, correlation = _best_fits([survey for survey in surveyed if survey is not None], noise)
        gain[noisy] = [fit.gain for fit in fits]
        variance[noisy] = np.maximum([fit.base for fit in fits] + gain[noisy] * centre[noisy], 0)
    sigma = np.where(variance > (1e-12 * (high - low)) ** 2, np.sqrt(variance), 0)
    scale = _scale(sigma, high - low)
    gain = np.where((noise != "gaussian") & (sigma == scale) & (gain**2 * HIGH_COUNT > variance), gain, 0)
    return NoiseModel(sigma, centre, scale, gain, correlation, kind)


def relative_noise(components: np.ndarray) -> np.ndarray:
    """Each component's noise over their root mean square: all 1, unless the bands they mix share their noise."""
    surveys = survey_bands(components, np.zeros((1, *components.shape[1:]), bool))
    fits = [Variance(0.0, 0.0, np.inf) if survey is None else constant_variance(survey) for survey in surveys]
    variance, samples = np.transpose([(fit.base, fit.samples) for fit in fits])
    if variance.max() <= (SHARED_NOISE + 8 * np.sqrt(2 / samples.min())) * variance.min():
        return np.ones(len(fits))
    return np.sqrt(np.maximum(variance / variance.mean(), 0.01))


def _best_fits(surveys: list[PatchSurvey], noise: str) -> tuple[type[Law], list[Variance], Correlation | None]:
    """The kind of noise, each band's whole variance, and the correlation that the bands share."""
    stride = -(-len(surveys) // TELLING_BANDS)
    named = KINDS.get(noise, Gaussian)
    rivals = [kind for kind in KINDS.values() if named is Gaussian and beats_a_constant(kind.fit(surveys[::stride]))]
    tried = [(kind, kind.fit(surveys)) for kind in (*rivals, named)]
    # Strongly correlated noise leaves the rough coefficients to the texture, which can fake a rise: try both.
    found = [
        (each, kind, fits) for kind, fits in tried if (each := find_correlation(surveys[::stride], fits[::stride]))
    ]
    if not found:
        return *tried[0], None
    (_, correlation, factor), kind, fits = max(found, key=lambda entry: entry[0][0])
    return kind, [replace(fit, base=factor * fit.base, gain=factor * fit.gain) for fit in fits], correlation


def _extent(problem: Problem) -> np.ndarray:
    """The mean, least and greatest observed value of each band."""
    rows = []
    for band, gaps in zip(problem.values, np.broadcast_to(problem.missing, problem.values.shape), strict=True):
        seen = band[~gaps] if gaps.any() else band
        low, high = (float(seen.min()), float(seen.max())) if seen.size else (0.0, 0.0)
        rows.append((seen.mean(dtype=float) if high > low else low, low, high))
    return np.transpose(rows)


def _scale(sigma: np.ndarray, span: np.ndarray) -> np.ndarray:
    scale = np.maximum(sigma, np.where(sigma > 0, LEAST_NOISE, NOISELESS) * span)
    return np.where(scale > 0, scale, 1.0)
