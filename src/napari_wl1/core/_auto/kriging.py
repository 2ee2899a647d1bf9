"""Kriging in a learned local basis: a patch is predicted from its own samples, with its group's covariance."""

from functools import cache

import numpy as np

from .._machine.compiled import inline, kernel
from .._machine.simd import load, maximum, splat, sqrt, store
from .matrices import gram
from .patches import RUN, Groups, filter_groups, gather

LANES = 16  # This many patches are kriged side by side, one in each SIMD lane. They may be of several groups.
_BLOCK = 4  # The Cholesky factorisation finishes this many rows together.
_JITTER = np.float32(1e-5)  # This share of a sample's variance is taken as noise, so that float32 can factorise.
_LEAST_PIVOT = 1e-6  # A pivot below this share of its diagonal entry is lost to rounding.


def krige(
    estimate: np.ndarray,
    values: np.ndarray,
    known: np.ndarray,
    wanted: np.ndarray,
    groups: Groups,
    prior: np.ndarray,
    window: np.ndarray,
    floor: float,
    share: float,
    noise: float,
    leading: int,
    kriged: int = LANES,
) -> np.ndarray:
    """Predict the first `kriged` patches of each group from `values` where `known`, and average the predictions.

    The Gaussian model of a group has the mean of its patches in `estimate`, and their covariance summed over the
    `leading` bands, plus `prior` times (`floor` + `share` × the variance of their second differences). All bands share
    that covariance. Samples have noise of variance `noise`. A patch counts by the square of the share of it that is
    no gap, and is skipped if it has no `wanted` sample. Patch sizes are multiples of 32.
    """
    offsets = (groups.runs[:, None] + np.arange(RUN)).ravel()
    roles = (known.view(np.uint8) + 2 * wanted.view(np.uint8)).ravel()
    numbers = np.float32(floor), np.float32(share), np.float32(noise)
    arrays = estimate.ravel(), values.ravel(), roles, offsets, _triples(groups.patch), prior.ravel(), window
    return filter_groups(_krige, groups, estimate, *arrays, *numbers, min(leading, len(estimate)), kriged)


@cache
def _triples(patch: tuple[int, ...]) -> np.ndarray:
    """Rows of three neighbouring positions in a patch, along each of its long sides."""
    positions = np.arange(np.prod(patch)).reshape(patch)
    lines = [np.moveaxis(positions, axis, -1) for axis, side in enumerate(patch) if side >= RUN]
    return np.concatenate([np.stack([line[..., i : i - 2 or None : 2].ravel() for i in range(3)], 1) for line in lines])


@inline
def factorise(matrix: np.ndarray, order: int) -> None:
    """Cholesky factors of `LANES` matrices, held as (order, order, LANES), in place and with reciprocal diagonals.

    `order` is a multiple of `_BLOCK`. What lies above the diagonal is overwritten and means nothing.
    """
    row = order * LANES
    for i in range(0, order, _BLOCK):
        top = i * row
        for j in range(i + _BLOCK):
            at, pivot = top + j * LANES, j * row + j * LANES
            a, b = load(matrix, at, LANES), load(matrix, at + row, LANES)
            c, d = load(matrix, at + 2 * row, LANES), load(matrix, at + 3 * row, LANES)
            for k in range(0, j * LANES, LANES):
                factor = load(matrix, j * row + k, LANES)
                a -= load(matrix, top + k, LANES) * factor
                b -= load(matrix, top + row + k, LANES) * factor
                c -= load(matrix, top + 2 * row + k, LANES) * factor
                d -= load(matrix, top + 3 * row + k, LANES) * factor
            inverse = load(matrix, pivot, LANES)
            if j >= i:
                left = a if j == i else b if j == i + 1 else c if j == i + 2 else d
                inverse = 1.0 / sqrt(maximum(left, inverse * _LEAST_PIVOT))
            store(matrix, at, a * inverse)
            store(matrix, at + row, b * inverse)
            store(matrix, at + 2 * row, c * inverse)
            store(matrix, at + 3 * row, d * inverse)
            store(matrix, pivot, inverse)


@inline
def substitute(factors: np.ndarray, vector: np.ndarray, order: int) -> None:
    """Solve with the output of `factorise`, in place on (order, LANES) right-hand sides."""
    for i in range(order):
        top = i * order * LANES
        value = load(vector, i * LANES, LANES)
        for k in range(0, i * LANES, LANES):
            value -= load(factors, top + k, LANES) * load(vector, k, LANES)
        store(vector, i * LANES, value * load(factors, top + i * LANES, LANES))
    for i in range(order - 1, -1, -1):
        top = i * order * LANES
        value = load(vector, i * LANES, LANES) * load(factors, top + i * LANES, LANES)
        store(vector, i * LANES, value)
        for k in range(0, i * LANES, LANES):
            store(vector, k, load(vector, k, LANES) - load(factors, top + k, LANES) * value)


@inline
def _centre(group: np.ndarray, start: int, count: int, size: int, means: np.ndarray, row: int) -> None:
    """Move the mean of `count` patches into a row of `means`, and scale them so that `gram` gives a covariance."""
    scale = np.float32(1 / np.sqrt(count))
    for at in range(0, size, RUN):
        mean = splat(np.float32(0), RUN)
        for member in range(count):
            mean += load(group, start + member * size + at, RUN)
        mean /= count
        store(means, row * size + at, mean)
        for member in range(count):
            place = start + member * size + at
            store(group, place, (load(group, place, RUN) - mean) * scale)


@inline
def _regularise(
    covariance: np.ndarray, prior: np.ndarray, size: int, triples: np.ndarray, floor: float, share: float
) -> None:
    """Add the prior, times `floor` plus `share` times the mean variance of x[a] − 2·x[b] + x[c] over the triples."""
    bending = np.float32(0)
    for row in range(len(triples)):
        a, b, c = triples[row, 0], triples[row, 1], triples[row, 2]
        bending += covariance[a * size + a] + 2 * covariance[a * size + c] + covariance[c * size + c]
        bending += 4 * (covariance[b * size + b] - covariance[a * size + b] - covariance[b * size + c])
    amount = floor + share * abs(bending) / len(triples)
    for at in range(0, size * size, LANES):
        store(covariance, at, load(covariance, at, LANES) + load(prior, at, LANES) * amount)


@inline
def _enlist(
    members: np.ndarray,
    roles: np.ndarray,
    offsets: np.ndarray,
    chosen: np.ndarray,
    seen: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    lanes: int,
) -> int:
    """Add the members that have a wanted sample to a list of so many `lanes`, with the positions of their known ones.

    Returns the list's new length.
    """
    for member in range(members.size):
        count, found, gaps = 0, 0, 0
        for position in range(offsets.size):
            role = roles[np.uintp(members[member] + offsets[position])]
            seen[lanes, np.uintp(count)] = position
            count += role & 1
            found |= role
            gaps += role == 2
        if found > 1:
            chosen[lanes], counts[lanes] = members[member], count
            weights[lanes] = (1 - gaps / (offsets.size + 1)) ** 2
            lanes += 1
    return lanes


@inline
def _pose(
    covariances: np.ndarray,
    owners: np.ndarray,
    size: int,
    seen: np.ndarray,
    counts: np.ndarray,
    noise: float,
    matrix: np.ndarray,
    order: int,
) -> None:
    """Each lane's covariance between its known samples, padded with the identity."""
    zero = splat(np.float32(0), LANES)
    for i in range(order):
        for j in range(i - i % _BLOCK + _BLOCK):
            store(matrix, (i * order + j) * LANES, zero)
        store(matrix, (i * order + i) * LANES, zero + 1)
        for lane in range(counts.size):
            if i < counts[lane]:
                row, at = np.uintp((owners[lane] * size + seen[lane, i]) * size), i * order * LANES + lane
                for j in range(i + 1):
                    matrix[np.uintp(at + j * LANES)] = covariances[row + seen[lane, j]]
                matrix[at + i * LANES] += noise + _JITTER * covariances[row + seen[lane, i]]


@inline
def _predict(
    covariances: np.ndarray,
    means: np.ndarray,
    owners: np.ndarray,
    seen: np.ndarray,
    counts: np.ndarray,
    dual: np.ndarray,
    patches: np.ndarray,
) -> None:
    size = means.shape[1]
    for lane in range(counts.size):
        first = owners[lane] * size
        for at in range(0, size, 32):
            low, high = load(means, first + at, 16), load(means, first + at + 16, 16)
            for j in range(counts[lane]):
                row, amount = (first + seen[lane, j]) * size + at, dual[np.uintp(j * LANES + lane)]
                low += load(covariances, row, 16) * amount
                high += load(covariances, row + 16, 16) * amount
            store(patches, lane * size + at, low)
            store(patches, lane * size + at + 16, high)


@inline
def _scatter(
    patches: np.ndarray,
    window: np.ndarray,
    weights: np.ndarray,
    chosen: np.ndarray,
    runs: np.ndarray,
    sums: np.ndarray,
    start: int,
) -> None:
    for lane in range(chosen.size):
        for run in range(runs.size):
            place, weight = start + chosen[lane] + runs[run], load(window, run * RUN, RUN) * weights[lane]
            store(sums, place, load(sums, place, RUN) + load(patches, lane * window.size + run * RUN, RUN) * weight)


@kernel
def _krige(
    members: np.ndarray,
    runs: np.ndarray,
    sums: np.ndarray,
    origin: int,
    estimate: np.ndarray,
    values: np.ndarray,
    roles: np.ndarray,
    offsets: np.ndarray,
    triples: np.ndarray,
    prior: np.ndarray,
    window: np.ndarray,
    floor: float,
    share: float,
    noise: float,
    leading: int,
    kriged: int,
) -> None:
    bands, count, size, index = len(sums) - 1, members.shape[1], offsets.size, 0
    group, means = np.empty(bands * count * size, np.float32), np.empty((bands, LANES, size), np.float32)
    covariances, matrix = np.empty(LANES * size * size, np.float32), np.empty(size * size * LANES, np.float32)
    dual, patches = np.empty(size * LANES, np.float32), np.empty(size * LANES, np.float32)
    chosen, counts, owners = np.empty(2 * LANES, np.int64), np.empty(2 * LANES, np.int64), np.empty(LANES, np.int64)
    seen, weights = np.empty((2 * LANES, size), np.uint32), np.empty(2 * LANES, np.float32)
    ones = np.ones(size * LANES, np.float32)
    while index < len(members):
        lanes = order = 0
        for slot in range(min(LANES, len(members) - index)):  # Groups join while the lanes have room for them.
            end = _enlist(members[index, :kriged], roles, offsets, chosen, seen, counts, weights, lanes)
            if end > LANES:
                break
            for band in range(bands):
                gather(estimate, band * roles.size, members[index], runs, group[band * count * size :])
                _centre(group, band * count * size, count, size, means, band * LANES + slot)
            covariance = covariances[slot * size * size :]
            gram(group, covariance, leading * count, size)
            _regularise(covariance, prior, size, triples, floor, share)
            for lane in range(lanes, end):
                owners[lane], order = slot, max(order, counts[lane] + -counts[lane] % _BLOCK)
            lanes, index = end, index + 1
            if lanes == LANES:
                break
        _pose(covariances, owners, size, seen, counts[:lanes], noise, matrix, order)
        factorise(matrix, order)
        for band in range(bands):
            for j in range(order):
                store(dual, j * LANES, splat(np.float32(0), LANES))
            for lane in range(lanes):
                for j in range(counts[lane]):
                    sample = values[np.uintp(band * roles.size + chosen[lane] + offsets[seen[lane, j]])]
                    dual[np.uintp(j * LANES + lane)] = sample - means[band, owners[lane], seen[lane, j]]
            substitute(matrix, dual, order)
            _predict(covariances, means[band], owners, seen, counts[:lanes], dual, patches)
            _scatter(patches, window, weights, chosen[:lanes], runs, sums, band * sums.shape[1] - origin)
        _scatter(ones, window, weights, chosen[:lanes], runs, sums, bands * sums.shape[1] - origin)
