"""The orthonormal, periodised wavelet transform of arrays shaped (bands, *spatial)."""

import numpy as np
import pywt

from .pyramid import Pyramid, Subband

__all__ = ["Pyramid", "Subband", "analyse", "synthesise"]


def analyse(values: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The packed coefficients of each band."""
    pyramid = Pyramid(values.shape[1:], levels)
    packed = np.array(values, np.result_type(values, np.float32))
    for depth in range(levels):
        block = packed[(slice(None), *map(slice, pyramid.shape_at(depth)))]
        for axis in range(1, block.ndim):
            if block.shape[axis] > 1:
                block[...] = np.concatenate(pywt.dwt(block, wavelet, "periodization", axis), axis)
    return packed


def synthesise(packed: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The inverse of `analyse`, which is also its adjoint."""
    pyramid = Pyramid(packed.shape[1:], levels)
    values = np.array(packed, np.result_type(packed, np.float32))
    for depth in reversed(range(levels)):
        block = values[(slice(None), *map(slice, pyramid.shape_at(depth)))]
        for axis in range(1, block.ndim):
            if block.shape[axis] > 1:
                block[...] = pywt.idwt(*np.split(block, 2, axis), wavelet, "periodization", axis)
    return values
