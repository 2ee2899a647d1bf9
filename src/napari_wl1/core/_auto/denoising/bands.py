"""Unit white noise is removed from the principal components that stand out of it, and rare spectra are put back."""

from collections.abc import Generator
from functools import partial

import numpy as np

from ..._contract.problem import Solution
from ..._contract.steps import Step, during, relay
from ..._numerics.bands import mix, principal_axes
from ..._numerics.blocks import halve
from .cascade import cascade
from .spots import restore_spots

FEW_BANDS = 6  # Up to this many bands, every component is kept.
EDGE_MARGIN = 1.5  # An eigenvalue must pass the largest that noise gives by this many Tracy-Widom widths.
OUTLIER_SCORE = 5.0  # A sample's residual is put back if it is as unlikely as this many normal deviations.


def remove_white_noise(stable: np.ndarray, effort: str = "balanced") -> Generator[Step, None, np.ndarray]:
    """Denoise float32 (bands, *spatial) values whose noise is white and of unit variance."""
    basis = band_basis(stable)
    return (yield from denoise_in_basis(stable, basis, np.ones(basis.shape[1]), effort, finds_spots=False)).values


def denoise_in_basis(
    stable: np.ndarray,
    basis: np.ndarray,
    noise: np.ndarray,
    effort: str,
    most_passes: int | None = None,
    finds_spots: bool = True,
) -> Generator[Step, None, Solution]:
    """Denoise the components along `basis`, whose noise has the deviations `noise`."""
    components, to_bands = mix((basis / noise).T, stable), partial(mix, basis * noise)
    solution = yield from relay(cascade(components, effort, most_passes), during(0.0, 1.0, to_bands))
    if finds_spots:
        for before, after in zip(components[:FEW_BANDS], solution.values, strict=False):
            restore_spots(before, after)
    if len(basis) == len(components):
        restore_outliers(components, solution.values)
    solution.values = to_bands(solution.values)
    if len(basis) > len(components):
        restore_outliers(stable, solution.values)
    return solution


def band_basis(stable: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
    """Orthonormal columns, strongest first, that span the signal in bands with unit white noise.

    The `known` columns come first, and only what they miss is added.
    """
    bands = len(stable)
    if bands <= FEW_BANDS:
        return principal_axes(stable)[1] if known is None else known
    basis = np.zeros((bands, 0)) if known is None else known
    for _ in range(3):  # Binning brings out components that are faint but smooth.
        if basis.shape[1] < bands:
            others = np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]
            powers, axes = principal_axes(stable, others)
            rank = np.count_nonzero(powers > _noise_edge(len(powers), stable[0].size))
            basis = np.hstack([basis, axes[:, : max(rank, 1 - basis.shape[1])]])
        stable = halve(stable)
    return basis


def restore_outliers(noisy: np.ndarray, estimate: np.ndarray) -> None:
    """Give back, in place, what was taken from samples that lost far more than noise: a spot, or a rare spectrum."""
    bands = len(noisy)
    energy = np.zeros(noisy.shape[1:], np.float32)
    for before, after in zip(noisy, estimate, strict=True):
        energy += (before - after) ** 2
    spread = 2 / (9 * bands)  # The quantile of χ² is Wilson and Hilferty's.
    outliers = energy > bands * (1 - spread + OUTLIER_SCORE * spread**0.5) ** 3
    if outliers.any():
        lost = (noisy[:, outliers] - estimate[:, outliers]).astype(float)
        estimate[:, outliers] += _shrink_singular_values(lost).astype(np.float32)


def _noise_edge(bands: int, samples: int) -> float:
    """The largest mean square that unit white noise shows along any axis."""
    root = bands**0.5 + samples**0.5
    return (root**2 + EDGE_MARGIN * root * (bands**-0.5 + samples**-0.5) ** (1 / 3)) / samples


def _shrink_singular_values(matrix: np.ndarray) -> np.ndarray:
    """Gavish and Donoho's (2017) best estimate of a low-rank matrix under unit white noise."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rows, columns = matrix.shape
    excess = np.maximum(values**2 - rows - columns, 0)
    shrunk = np.sqrt(np.maximum(excess**2 - 4 * rows * columns, 0)) / np.maximum(values, 1)
    return (left * shrunk) @ right
