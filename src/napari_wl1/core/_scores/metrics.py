"""How far an estimate is from the truth. Samples where the truth is NaN, infinite or masked are left out."""

from math import inf, log10, sqrt
from typing import Any

import numpy as np

from .._contract.checks import checked_number
from .._input.arrays import as_array
from .._numerics.norms import in_double, slabs, value_range

_SSIM_WINDOW = 7  # This is scikit-image's default.


def rmse(truth: Any, estimate: Any) -> float:
    """The root-mean-square error, in the data's units.

    Samples where `truth` is NaN, infinite or masked are left out. A NaN elsewhere in `estimate` gives NaN.

    Examples
    --------
    >>> rmse([0, 0, 0, 0], [2, 2, -2, 2])
    2.0
    """
    truth, estimate = _pair(truth, estimate)
    total, count = 0.0, 0
    for true, estimated in zip(slabs(truth), slabs(estimate), strict=True):
        known = np.isfinite(true)
        total += float(np.sum(np.abs(true[known] - estimated[known]) ** 2))
        count += int(known.sum())
    if not count:
        raise ValueError("truth has no finite sample to compare with.")
    return sqrt(total / count)


def psnr(truth: Any, estimate: Any, *, data_range: float | None = None) -> float:
    """The peak signal-to-noise ratio in dB, ``20 log10(data_range / rmse)``. Nothing is clipped.

    `data_range` defaults to 255 if `truth` is uint8, and otherwise to its maximum less its minimum.

    Examples
    --------
    >>> psnr([0.0, 10.0], [1.0, 9.0])
    20.0
    """
    error = rmse(truth, estimate)
    peak = peak_of(truth, data_range)
    return inf if error == 0 else 20 * (log10(peak) - log10(error))


def ssim(truth: Any, estimate: Any, *, axes: tuple[int, ...] = (-2, -1), data_range: float | None = None) -> float:
    """scikit-image's structural similarity over `axes`, averaged over the other axes; NaN if they are too short."""
    from skimage.metrics import structural_similarity

    truth, estimate = _pair(truth, estimate)
    peak = peak_of(truth, data_range)
    axes = tuple(axis for axis in axes[-truth.ndim :] if truth.shape[axis] >= 3)
    if not axes:
        return np.nan
    window = min(_SSIM_WINDOW, *((truth.shape[axis] - 1) | 1 for axis in axes))
    inner = (slice(window // 2, -(window // 2)),) * len(axes)
    truth, estimate = (np.moveaxis(array, axes, range(-len(axes), 0)) for array in (truth, estimate))
    total, count = 0.0, 0
    for index in np.ndindex(truth.shape[: -len(axes)]):
        planes = [in_double(array[index]) / peak for array in (truth, estimate)]
        known = np.isfinite(planes[0])
        true, estimated = (np.where(known, np.abs(plane) if np.iscomplexobj(plane) else plane, 0) for plane in planes)
        _, similarity = structural_similarity(true, estimated, win_size=window, data_range=1, full=True)
        total += float(similarity[inner][known[inner]].sum())
        count += int(known[inner].sum())
    return total / count if count else np.nan


def peak_of(truth: Any, data_range: float | None = None) -> float:
    """The peak of PSNR: 255 for uint8, else the range of the values; the largest modulus if complex or constant."""
    if data_range is not None:
        return checked_number("data_range", data_range, allow_zero=False)
    truth = np.asanyarray(truth)
    if truth.dtype == np.uint8:
        return 255.0
    low, high = value_range(truth)
    return high if truth.dtype.kind == "c" and high else (high - low) or abs(high) or 1.0


def _pair(truth: Any, estimate: Any) -> tuple[np.ndarray, np.ndarray]:
    truth, estimate = np.asanyarray(as_array(truth, "truth")), np.asanyarray(as_array(estimate, "estimate"))
    if truth.shape != estimate.shape:
        raise ValueError(f"truth has shape {truth.shape} and estimate {estimate.shape}; they must be the same.")
    return truth, estimate
