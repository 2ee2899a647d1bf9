"""The contract between the engine and a method: a `Problem` goes in, `Step`s come out, a `Solution` is returned."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Problem:
    """One signal, image or volume with its bands, in the user's units. Methods never write to its arrays.

    `values` is C-contiguous, (bands, *spatial) with one to three spatial axes, float32, float64 or complex, and zero
    where missing. `missing` is (1, *spatial) when the bands share it, else like `values`. Every band has an observed
    sample, except in a tile, which comes with `choices`. A sample of a large plane is a mosaic, and `joins`
    (*spatial) marks the samples beside its false edges, which should not be used to measure errors.

    Only the samples in `region` (*spatial) will be kept, if it is given; the others are evidence. Unless `detailed`,
    nobody will ask for the error. `order` says which of the user's spatial axes each is, if they were reordered.
    """

    values: np.ndarray
    missing: np.ndarray
    joins: np.ndarray | None = None
    region: np.ndarray | None = None
    detailed: bool = True
    order: tuple[int, ...] | None = None

    @property
    def wanted(self) -> np.ndarray:
        """The missing samples that are to be filled."""
        return self.missing if self.region is None else self.missing & self.region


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
    findings: dict[str, str] = field(default_factory=dict)  # Each topic has one whole sentence for the user.
    outliers: np.ndarray | None = None
    sigma_map: np.ndarray | None = None  # The noise's deviation at each sample, if it varies across the field.

    @property
    def maps(self) -> dict[str, np.ndarray]:
        """Those of the arrays shaped like `values` that it has."""
        named = {"uncertainty": self.uncertainty, "outliers": self.outliers, "sigma_map": self.sigma_map}
        return {name: array for name, array in named.items() if array is not None}

    def reshaped(self, change: Callable[[np.ndarray], np.ndarray]) -> "Solution":
        """A copy whose values and maps have all been through the same change."""
        maps: dict[str, Any] = {name: change(array) for name, array in self.maps.items()}
        return replace(self, values=change(self.values), **maps)


def observed_bands(problem: Problem) -> np.ndarray:
    """For each band, whether it has an observed sample."""
    return np.broadcast_to(~problem.missing.reshape(len(problem.missing), -1).all(axis=1), len(problem.values))
