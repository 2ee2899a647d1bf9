"""Independent statements of the transforms, as PyWavelets calls and as explicit matrices."""

import warnings

import numpy as np
import pytest
import pywt


def _pywt_packed(values, wavelet, levels):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # deeper than PyWavelets advises
        return np.stack([pywt.coeffs_to_array(pywt.wavedecn(b, wavelet, "periodization", levels))[0] for b in values])


def _wavelet_matrix(shape, wavelet, levels):
    """W, with a row for each packed coefficient."""
    size = int(np.prod(shape))
    return _pywt_packed(np.eye(size).reshape(size, *shape), wavelet, levels).reshape(size, size).T


def _framelet_matrix(shape, patch_size, levels):
    """GᵀPL/√ℓ as a matrix, with a row for each (global atom, local atom)."""
    size, axes = int(np.prod(shape)), tuple(range(1, len(shape) + 1))
    line = _wavelet_matrix((patch_size,), "haar", patch_size.bit_length() - 1).T
    local = np.ones((1, 1))
    for _ in shape:
        local = np.kron(local, line)
    impulses = np.eye(size).reshape(size, *shape)
    shifts = np.ndindex((patch_size,) * len(shape))
    patches = np.stack([np.roll(impulses, np.negative(shift), axes).reshape(size, size) for shift in shifts], -1)
    return (_wavelet_matrix(shape, "haar", levels) @ patches @ local).reshape(size, -1).T / np.sqrt(len(local))


@pytest.fixture(scope="session")
def pywt_packed():
    return _pywt_packed


@pytest.fixture(scope="session")
def wavelet_matrix():
    return _wavelet_matrix


@pytest.fixture(scope="session")
def framelet_matrix():
    return _framelet_matrix
