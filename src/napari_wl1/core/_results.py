"""What a reconstruction hands back to its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ._contract.problem import Record
from ._settings.settings import Settings


class ConvergenceWarning(UserWarning):
    """The solver reached `max_iter` before it was done."""


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """A restored array, and how far to trust it.

    Attributes
    ----------
    data : array
        The result, in the input's shape and units.
    settings : Settings
        The options that made it.
    converged : bool
        False if `max_iter` cut the work short on any plane.
    iterations : int
        The most that any plane took.
    history : tuple of (iteration, objective, residual)
        The course of that plane.
    sigma : float or array
        The noise level used; one a band where the bands differ.
    coefficients, weights : array or None
        The packed coefficients and their weights, for the paper's frames. Weights have no band axis.
    levels : int or None
        The depth of the wavelet transform.
    estimated_rmse : float or None
        The expected error of the filled samples, or of all samples if none was filled; for ``frame="auto"``.
    uncertainty : array or None
        The expected standard deviation of each sample's error, shaped like `data`.
    blend : dict or None
        Each candidate's share in the result.
    findings : tuple of str
        Plain sentences on what was found in the data, and what was done about it.
    outliers : array or None
        True where a sample was judged faulty and replaced.
    """

    data: np.ndarray = field(repr=False)
    settings: Settings
    converged: bool
    iterations: int
    history: tuple[Record, ...] = field(repr=False)
    sigma: float | np.ndarray
    coefficients: np.ndarray | None = field(default=None, repr=False)
    weights: np.ndarray | None = field(default=None, repr=False)
    levels: int | None = None
    estimated_rmse: float | None = None
    uncertainty: np.ndarray | None = field(default=None, repr=False)
    blend: dict[str, float] | None = None
    findings: tuple[str, ...] = ()
    outliers: np.ndarray | None = field(default=None, repr=False)
    _sigma_map: np.ndarray | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Progress:
    """One step of `iterate`.

    Attributes
    ----------
    fraction : float
        The share of the work done; it never falls, and ends at 1.
    stage : str
        What is being done, in a few words.
    result : Reconstruction or None
        Set on the last step.
    """

    fraction: float
    stage: str
    _assemble: Callable[[], np.ndarray] = field(repr=False)
    result: Reconstruction | None = None

    @cached_property
    def estimate(self) -> np.ndarray:
        """The best result at this step, in the input's shape and units. Later steps leave it unchanged."""
        return self._assemble()
