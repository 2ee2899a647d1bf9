"""Simulated noise."""

from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from .._contract.checks import checked_number
from .._input.arrays import as_array, result_dtype
from .._scores.metrics import peak_of, value_range


def add_noise(
    data: Any,
    *,
    sigma: float | None = None,
    psnr: float | None = None,
    gain: float | None = None,
    salt_pepper: float | None = None,
    data_range: float | None = None,
    rng: int | np.random.Generator | None = 0,
    stripes: float | None = None,
    speckle: float | None = None,
) -> np.ndarray:
    """A noisy copy of an array, in floating point and in the same units. It is never clipped.

    Parameters
    ----------
    data : array
        Real or complex. NaN and masked entries come back as NaN.
    sigma : float, optional
        The standard deviation of Gaussian noise.
    psnr : float, optional
        In place of `sigma`: the expected `psnr` of the Gaussian noise, in dB.
    gain : float, optional
        Add photon noise, with this many data units to a photon. With `sigma` the noise is Poisson-Gaussian, of
        variance ``gain * data + sigma**2``.
    salt_pepper : float, optional
        The share of samples to set to the data's least or greatest value.
    data_range : float, optional
        The peak for `psnr`: by default 255 for uint8, and otherwise the maximum less the minimum.
    rng : int, numpy.random.Generator or None
        The seed. The default is fixed; None draws a fresh one.
    stripes : float, optional
        The standard deviation of an offset that is added to each row: to each line along the last axis, or along the
        last but one if the last holds at most four colours.
    speckle : float, optional
        The standard deviation of multiplicative noise, as a share of the value. It follows a gamma distribution; 0.5
        is the speckle of four looks.

    Examples
    --------
    >>> noisy = add_noise(np.zeros(10_000), sigma=2.0)
    >>> round(float(noisy.std()), 1)
    2.0
    """
    data = np.asanyarray(as_array(data))
    if all(amount is None for amount in (sigma, psnr, gain, salt_pepper, stripes, speckle)):
        raise ValueError("Say how much noise to add, with sigma=, psnr=, gain=, salt_pepper=, stripes= or speckle=.")
    if psnr is not None:
        if sigma is not None:
            raise ValueError("sigma and psnr both set the level of Gaussian noise; give only one of them.")
        if not isinstance(psnr, Real) or not isfinite(psnr):
            raise ValueError(f"psnr must be a finite number of dB, not {psnr!r}.")
        sigma = peak_of(data, data_range) * 10 ** (-float(psnr) / 20)
    elif data_range is not None:
        raise ValueError("data_range has no effect without psnr. Leave it out, or give psnr=.")
    if data.dtype.kind == "c" and any(amount is not None for amount in (gain, salt_pepper, stripes, speckle)):
        raise ValueError("Complex data takes only Gaussian noise; use sigma= or psnr=.")

    generator = np.random.default_rng(rng)
    noisy = np.asarray(np.ma.filled(data.astype(result_dtype(data.dtype), order="C"), np.nan))
    if speckle is not None and (contrast := checked_number("speckle", speckle, allow_zero=True)):
        noisy *= generator.gamma(contrast**-2, contrast**2, noisy.shape)
    if gain is not None:
        _count_photons(noisy, checked_number("gain", gain, allow_zero=False), generator)
    if sigma is not None:
        sigma, parts = checked_number("sigma", sigma, allow_zero=True), noisy.view(noisy.real.dtype)
        share = 0.5**0.5 if noisy.dtype.kind == "c" else 1  # Each part of a complex value takes half the variance.
        parts += share * sigma * generator.standard_normal(parts.shape, dtype=parts.dtype)
    if stripes is not None:
        _offset_rows(noisy, checked_number("stripes", stripes, allow_zero=True), generator)
    if salt_pepper is not None:
        if (share := checked_number("salt_pepper", salt_pepper, allow_zero=True)) > 1:
            raise ValueError(f"salt_pepper is a share from 0 to 1, not {share:g}; for 5% give 0.05.")
        known = np.flatnonzero(np.isfinite(noisy))
        hit = generator.choice(known, round(share * known.size), replace=False)
        noisy.flat[hit] = generator.choice(value_range(data), hit.size)
    return noisy


def _count_photons(values: np.ndarray, gain: float, rng: np.random.Generator) -> None:
    least = value_range(values)[0]
    if least < 0:
        raise ValueError(f"Photon noise needs values of 0 or more, and the least is {least:g}. Subtract the offset.")
    known = np.isfinite(values)
    values[known] = gain * rng.poisson(values[known] / np.float64(gain))


def _offset_rows(values: np.ndarray, deviation: float, rng: np.random.Generator) -> None:
    if values.ndim < 2:
        raise ValueError("Stripes need an image, with rows and columns, and this data has only one axis.")
    shape = list(values.shape)
    shape[-2 if values.ndim > 2 and shape[-1] <= 4 else -1] = 1
    values += deviation * rng.standard_normal(shape)
