"""The orthonormal, periodised wavelet transform and the Haar framelets, on arrays shaped (bands, *spatial)."""

from collections.abc import Callable

import numpy as np

from .program import program_for
from .pyramid import Pyramid, Subband

__all__ = ["Pyramid", "Subband", "analyse", "analyse_framelets", "synthesise", "synthesise_framelets"]


def analyse(values: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The packed coefficients of each band, as from `pywt.wavedecn` with `mode="periodization"`."""
    return _by_parts(program_for(len(values), Pyramid(values.shape[1:], levels), wavelet).analyse, values)


def synthesise(packed: np.ndarray, wavelet: str, levels: int) -> np.ndarray:
    """The inverse of `analyse`, which is also its adjoint."""
    return _by_parts(program_for(len(packed), Pyramid(packed.shape[1:], levels), wavelet).synthesise, packed)


def analyse_framelets(values: np.ndarray, patch_size: int, levels: int) -> np.ndarray:
    """The framelet coefficients (bands, *spatial, local atoms): the paper's GᵀPL over the root of the patch's size."""
    program = program_for(len(values), Pyramid(values.shape[1:], levels), "haar", patch_size)
    return np.moveaxis(_by_parts(program.analyse, values).reshape(len(values), -1, *values.shape[1:]), 1, -1)


def synthesise_framelets(coefficients: np.ndarray, patch_size: int, levels: int) -> np.ndarray:
    """The adjoint of `analyse_framelets`, which undoes it."""
    program = program_for(len(coefficients), Pyramid(coefficients.shape[1:-1], levels), "haar", patch_size)
    if coefficients.shape[-1] != program.atoms:
        raise ValueError(f"patch_size={patch_size} has {program.atoms} local atoms, not {coefficients.shape[-1]}.")
    return _by_parts(program.synthesise, np.moveaxis(coefficients, -1, 1))


def _by_parts(transform: Callable[[np.ndarray], np.ndarray], array: np.ndarray) -> np.ndarray:
    if np.iscomplexobj(array):
        return _by_parts(transform, array.real) + 1j * _by_parts(transform, array.imag)
    return transform(array.astype(np.float32 if np.can_cast(array.dtype, np.float32) else np.float64, copy=False))
