"""Changes of basis along the bands, which are the first axis."""

import numpy as np

_CHUNK = 8192  # This many spectra are held in double precision at once.


def mix(matrix: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """`matrix @ bands` along the first axis, in single precision."""
    return np.tensordot(matrix.astype(np.float32), bands, 1)


def principal_axes(bands: np.ndarray, within: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The mean squares along the principal axes, falling, and those axes as columns.

    Given orthonormal columns `within`, the axes are sought in their span.
    """
    spectra = bands.reshape(len(bands), -1)
    moments = np.zeros((len(spectra), len(spectra)))
    for start in range(0, spectra.shape[1], _CHUNK):
        chunk = spectra[:, start : start + _CHUNK].astype(float)
        moments += chunk @ chunk.T
    within = np.eye(len(spectra)) if within is None else within
    powers, axes = np.linalg.eigh(within.T @ moments @ within / max(spectra.shape[1], 1))
    return powers[::-1], within @ axes[:, ::-1]
