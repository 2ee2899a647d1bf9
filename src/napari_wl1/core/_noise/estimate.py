"""The noise's level alone, for users and for the paper's frames."""

from typing import Any

import numpy as np

from .._contract.checks import checked_axes, checked_integer
from .._contract.options import Options
from .._contract.problem import Problem
from .._input.arrays import as_array
from .._input.layout import Layout, pose
from .fitting import fit_noise

MOST_PLANES = 16  # No more planes of a batch are measured.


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
