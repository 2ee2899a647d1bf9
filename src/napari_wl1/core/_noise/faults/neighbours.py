"""Robust summaries of a sample's surroundings, in arrays that are NaN in their gaps."""

import numpy as np
import scipy

MAD_TO_SIGMA = 1.4826


def middle(values: np.ndarray, share: float = 0.5) -> np.ndarray:
    """The median, or another quantile, along the last axis. It skips NaN, many times faster than `np.nanmedian`."""
    ordered = np.sort(values, axis=-1)
    counts = values.shape[-1] - (np.isnan(ordered).sum(axis=-1) if np.isnan(ordered[..., -1]).any() else 0)
    rank = np.broadcast_to(share * (counts - 1), ordered.shape[:-1])[..., None].clip(0)
    below, above = (np.take_along_axis(ordered, whole(rank).astype(int), -1)[..., 0] for whole in (np.floor, np.ceil))
    return (below + above) / 2


def noise_floor(planes: np.ndarray, counts: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The noise of each plane's typical part, and whether it has any.

    Where most neighbours are equal, the values may be sparse `counts`, and the floor is then one count.
    """
    lines = planes.reshape(len(planes), -1, planes.shape[-1])
    steps = np.abs(np.diff(lines[:, :: max(1, lines[0].size // 8192)])).reshape(len(planes), -1)
    typical = np.nan_to_num(middle(steps)) * MAD_TO_SIGMA / 2**0.5
    least = np.where(steps > 0, steps, np.inf).min(axis=1)
    return np.where(typical > 0, typical, np.where(counts & (np.mean(steps > 0, axis=1) > 0.01), least, 0)), typical > 0


def windows_at(planes: np.ndarray, where: tuple[np.ndarray | slice, ...], radii: tuple[int, ...]) -> np.ndarray:
    """The windows around some samples of (planes, *spatial) values, which are mirrored at their edges."""
    padded = np.pad(planes, [(0, 0), *[(radius, radius) for radius in radii]], "reflect")
    sides = [2 * radius + 1 for radius in radii]
    return np.lib.stride_tricks.sliding_window_view(padded, sides, tuple(range(1, planes.ndim)))[where]


def bridged(plane: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The plane, with each gap taking its nearest sample."""
    if not missing.any() or missing.all():
        return plane
    return plane[tuple(scipy.ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]


def spread_gaps(values: np.ndarray) -> np.ndarray:
    """(bands, *spatial) values with each NaN replaced by a mean of the samples near it."""
    gaps = np.isnan(values)
    filled = np.where(gaps, 0, values)
    for band in np.flatnonzero(gaps.reshape(len(gaps), -1).any(axis=1)):
        sums, counts = (
            scipy.ndimage.uniform_filter(part, 3) for part in (filled[band], (~gaps[band]).astype(values.dtype))
        )
        means = np.where(gaps[band], sums / np.maximum(counts, 1e-3), filled[band])
        filled[band] = bridged(means, gaps[band] & (counts < 1e-3))
    return filled


def as_planes(values: np.ndarray) -> np.ndarray:
    """(bands, *spatial) values as a stack of images, or of signals if they have too few rows."""
    return values.reshape(-1, *values.shape[-2 if values.ndim > 2 and values.shape[-2] >= 5 else -1 :])
