"""Samples that stand far out of their surroundings without lifting their neighbours, as optics would make them."""

from typing import NamedTuple

import numpy as np
import scipy

from .neighbours import MAD_TO_SIGMA, middle, noise_floor, windows_at

SHARPNESS = 4.0  # A spike is this many times as high as its neighbours; a Gaussian peak of σ = 0.7 samples reaches 2.
CLUSTER_SHARPNESS = 16.0  # A spike two samples wide must be this sharp; that peak, midway between samples, reaches 7.
RADII = {1: (2, 10), 2: (1, 3)}  # These are the radii of the median that removes a spike, and of its surround.
AT_ONCE = 2**15


class Spikes(NamedTuple):
    """Samples that stand out, with an entry for each."""

    where: tuple[np.ndarray, ...]
    excess: np.ndarray  # This is the sample less the median of its neighbours.
    height: np.ndarray  # This is the size of the excess, in local deviations.
    sharp: np.ndarray  # It lifts no neighbour along some axis, as a spike or a particle's track does.
    sure: np.ndarray  # Neither is it part of a line or a texture, nor does it have the faint halo of a small star.
    peak: np.ndarray  # It lifts all its neighbours, and so is real.

    def marked(self, which: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        mask = np.zeros(shape, bool)
        mask[tuple(index[which] for index in self.where)] = True
        return mask


def find_spikes(planes: np.ndarray, threshold: float, longest: int = 3, least_noise: float = 0.0) -> Spikes:
    """Search (planes, length) or (planes, rows, columns) values. A sure spike has at most `longest` samples."""
    noise = np.maximum(noise_floor(planes)[0], least_noise).astype(planes.dtype)
    where = np.nonzero(_stands_out(planes, 0.6 * threshold * noise.reshape(-1, *[1] * (planes.ndim - 1))))
    radii = (RADII[planes.ndim - 1][1],) * (planes.ndim - 1)
    pieces = [
        tuple(index[start : start + AT_ONCE] for index in where) for start in range(0, len(where[0]) + 1, AT_ONCE)
    ]
    judged = [_judge(windows_at(planes, piece, radii), noise[piece[0]], threshold) for piece in pieces]
    tall, *verdicts = map(np.concatenate, zip(*judged, strict=True))
    *verdicts, company = verdicts
    spikes = Spikes(tuple(index[tall] for index in where), *verdicts)
    if spikes.sure.any():  # A spike's high neighbours must all be spikes too, and few.
        joined = np.zeros((3,) * planes.ndim, bool)
        joined[1] = True
        cluster = scipy.ndimage.label(spikes.marked(spikes.sharp, planes.shape), joined)[0][spikes.where]
        size, most = np.bincount(cluster), np.zeros(cluster.max() + 1, int)
        np.maximum.at(most, cluster, company)
        spikes.sure[(size[cluster] > longest) | (most[cluster] >= size[cluster])] = False
    return spikes


def _stands_out(planes: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """A quick screen: samples that pass the limit above, or below, both of those two steps away on some axis."""
    found = np.zeros(planes.shape, bool)
    for axis in range(1, planes.ndim):
        padded = np.moveaxis(
            np.pad(planes, [(2 * (axis == other),) * 2 for other in range(planes.ndim)], "reflect"), axis, 1
        )
        before, after = (np.moveaxis(part, 1, axis) for part in (padded[:, :-4], padded[:, 4:]))
        found |= (planes - np.fmax(before, after) > limit) | (np.fmin(before, after) - planes > limit)
    return found


def _judge(surrounds: np.ndarray, noise: np.ndarray, threshold: float) -> tuple[np.ndarray, ...]:
    """Which centres are tall, and for those the fields of `Spikes` and their number of high neighbours."""
    ndim = surrounds.ndim - 1
    narrow, wide = RADII[ndim]
    distance = np.abs(np.indices(surrounds.shape[1:]) - wide).max(axis=0).ravel()
    flat, centre = surrounds.reshape(len(surrounds), len(distance)), len(distance) // 2
    excess = flat[:, centre] - middle(flat[:, distance <= narrow])
    spread = np.fmax(MAD_TO_SIGMA * middle(np.abs(np.diff(flat))) / 2**0.5, noise) + np.float32(1e-20)
    tall = np.abs(excess) > threshold * spread
    flat, excess, spread = flat[tall], excess[tall], spread[tall]

    flat, height = (flat - middle(flat)[:, None]) * np.sign(excess)[:, None], np.abs(excess)  # Each points up from 0.
    strides = (2 * wide + 1) ** np.arange(ndim)
    nearest = flat[:, centre + np.concatenate([-strides, strides])]
    lifts = np.fmax(nearest[:, :ndim], nearest[:, ndim:])
    is_alone = height > SHARPNESS * np.fmin.reduce(lifts, axis=1)
    fringe = np.maximum(flat[:, centre] - height, spread)
    is_cluster = (height > CLUSTER_SHARPNESS * fringe) & (2 * height > np.fmax.reduce(lifts, axis=1))
    sharp = (is_alone | is_cluster) & (np.isfinite(nearest).sum(axis=1) >= ndim)
    lowest = np.sort(nearest, axis=1)
    halo = lowest[:, ndim - 1] > np.maximum(2 * spread, 0.04 * height)
    is_busy = 3 * middle(np.abs(flat), 0.8) > height
    peak = halo & (lowest[:, 0] > 0) & ~is_alone
    if ndim == 1:  # A signal has too few neighbours to show a halo, so neither may be out of line unless it is a spike.
        halo |= np.any((np.abs(nearest) > 3.5 * spread[:, None]) & (nearest < 0.4 * height[:, None]), axis=1)
    company = (flat[:, distance == 1] > 0.4 * height[:, None]).sum(axis=1)
    return tall, excess, height / spread, sharp, sharp & ~halo & ~is_busy, peak, company
