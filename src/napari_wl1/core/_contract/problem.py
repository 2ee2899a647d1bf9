"""The contract between the engine and a method: a `Problem` goes in, `Step`s come out, a `Solution` is returned."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Problem:
    """One signal, image or volume with its bands, in the user's units. Methods never write to its arrays.

    `values` is C-contiguous, (bands, *spatial) with one to three spatial axes, float32, float64 or complex, and zero
    where missing. `missing` is (1, *spatial) when the bands share it, else like `values`. Every band has an observed
    sample, except in a tile, which comes with `choices`. A sample of a large plane is a mosaic, and `joins`
    (*spatial) marks the samples beside its false edges, which should not be used to measure errors.
    """

    values: np.ndarray
    missing: np.ndarray
    joins: np.ndarray | None = None


class Record(NamedTuple):
    """One row of `Reconstruction.history`."""

    iteration: int
    objective: float  # It is NaN for a method that has none.
    residual: float  # It is the relative duality gap, or with no objective the relative change of the estimate.


@dataclass
class Solution:
    """What a method found. Arrays are (bands, ...) and in the user's units; see `Reconstruction` for their meaning."""

    values: np.ndarray
    converged: bool = True
    iterations: int = 0
    history: list[Record] = field(default_factory=list)
    sigma: np.ndarray | float = 0.0  # It is one number, or one for each band.
    coefficients: np.ndarray | None = None
    weights: np.ndarray | None = None  # They have no band axis.
    levels: int | None = None
    estimated_rmse: float | None = None
    uncertainty: np.ndarray | None = None
    blend: dict[str, float] | None = None
    choices: Any = None  # All that was decided from the data as a whole. It must be picklable.


def observed_bands(problem: Problem) -> np.ndarray:
    """For each band, whether it has an observed sample."""
    return np.broadcast_to(~problem.missing.reshape(len(problem.missing), -1).all(axis=1), len(problem.values))
