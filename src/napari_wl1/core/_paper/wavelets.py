"""The orthonormal, periodised wavelet transform as plain functions of arrays shaped (bands, *spatial)."""

from collections.abc import Callable

import numpy as np

from .compiled.program import program_for
from .pyramid import Pyramid


def analyse(values: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The packed coefficients of each band, as from `pywt.wavedecn` with `mode="periodization"`."""
    return _by_parts(program_for(len(values), Pyramid(values.shape[1:], levels), wavelet).analyse, values)


def synthesise(packed: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The inverse of `analyse`, which is also its adjoint."""
    return _by_parts(program_for(len(packed), Pyramid(packed.shape[1:], levels), wavelet).synthesise, packed)


def _by_parts(transform: Callable[[np.ndarray], np.ndarray], array: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(array):
        return _by_parts(transform, array.real) + 1j * _by_parts(transform, array.imag)
    real = array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64, copy=False)
    return transform(real).reshape(array.shape)
