"""How the work on planes and tiles went, merged into one account."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._contract.problem import Record, Solution
from .._results import ConvergenceWarning, Reconstruction
from .._settings.settings import Settings

NOTHING_OBSERVED = "Nothing is observed: every sample is masked, NaN or infinite. In a mask, True is missing."


@dataclass(frozen=True)
class Report:
    """The part of a `Reconstruction` that is not an array, in plain values that JSON can hold."""

    solved: int = 0  # It covers this many values, and none where there was nothing to solve.
    filled: int = 0  # This many of them were missing.
    converged: bool = True
    iterations: int = 0
    history: Sequence[Record] = ()
    sigma: list[float] = field(default_factory=list)  # Each band has one.
    levels: int | None = None
    estimated_rmse: float | None = None
    blend: dict[str, float] | None = None
    empty_planes: int = 0
    empty_bands: int = 0

    @classmethod
    def of(cls, solution: Solution, missing: np.ndarray) -> "Report":
        """The report on a solution whose values cover `missing`."""
        bands = len(solution.values)
        return cls(
            solved=solution.values.size,
            filled=int(np.count_nonzero(missing & ~np.isnan(solution.values))),
            converged=bool(solution.converged),
            iterations=int(solution.iterations),
            history=tuple(solution.history),
            sigma=np.broadcast_to(solution.sigma, bands).astype(float).tolist(),
            levels=None if solution.levels is None else int(solution.levels),
            estimated_rmse=None if solution.estimated_rmse is None else float(solution.estimated_rmse),
            blend={name: float(share) for name, share in solution.blend.items()} if solution.blend else None,
        )

    def result(self, data: Any, settings: Settings, **arrays: Any) -> Reconstruction:
        """The reconstruction that this report describes."""
        sigma = np.array(self.sigma or (np.nan if settings.sigma == "auto" else settings.sigma), float)
        distinct = np.unique(sigma[~np.isnan(sigma)])
        return Reconstruction(
            data=data,
            settings=settings,
            converged=self.converged,
            iterations=self.iterations,
            history=tuple(self.history),
            sigma=sigma if len(distinct) > 1 else float(distinct[0] if len(distinct) else np.nan),
            levels=self.levels,
            estimated_rmse=self.estimated_rmse,
            blend=self.blend,
            **arrays,
        )

    def warn(self) -> None:
        """Tell the caller of what was left empty or unfinished."""
        for count, what in ((self.empty_planes, "plane"), (self.empty_bands, "band")):
            if count:
                message = f"{count} {what}(s) are wholly missing, with no observed sample, and are left as NaN."
                warnings.warn(message, stacklevel=_depth_in_package())
        if not self.converged:
            message = f"The solver did not converge in {self.iterations} iterations; raise max_iter."
            warnings.warn(message, ConvergenceWarning, stacklevel=_depth_in_package())


def merge(reports: Sequence[Report]) -> Report:
    """One report for all: errors and noise levels are pooled, and the slowest solve stands for the others."""
    if len(reports) == 1:
        return reports[0]
    solved = [report for report in reports if report.solved]
    rated = [report for report in solved if report.estimated_rmse is not None and report.filled]
    blends = [(report.blend, report.solved) for report in solved if report.blend]
    names = dict.fromkeys(name for blend, _ in blends for name in blend)
    shares = _mean([[blend.get(name, 0.0) for name in names] for blend, _ in blends], [size for _, size in blends])
    slowest = max(solved, key=lambda report: (not report.converged, report.iterations), default=Report())
    return Report(
        solved=sum(report.solved for report in solved),
        filled=sum(report.filled for report in solved),
        converged=slowest.converged,
        iterations=slowest.iterations,
        history=slowest.history,
        sigma=_root_mean_square([report.sigma for report in solved], [report.solved for report in solved]),
        levels=slowest.levels,
        estimated_rmse=_root_mean_square([r.estimated_rmse for r in rated], [r.filled for r in rated])
        if rated
        else None,
        blend=dict(zip(names, shares.tolist(), strict=True)) or None,
        empty_planes=sum(report.empty_planes for report in reports),
        empty_bands=sum(report.empty_bands for report in reports),
    )


def _mean(rows: Any, weights: Sequence[int]) -> np.ndarray:
    """The weighted mean of the rows, ignoring NaN. Where they agree it is exactly their value."""
    if not weights:
        return np.zeros(0)
    values = np.ma.masked_invalid(rows)
    largest = values.max(axis=0)
    return np.ma.filled(largest + np.ma.average(values - largest, axis=0, weights=weights), np.nan)


def _root_mean_square(rows: Any, weights: Sequence[int]) -> Any:
    return np.sqrt(_mean(np.square(rows), weights)).tolist()


def _depth_in_package() -> int:
    """The `stacklevel` that blames the first caller outside this package."""
    frame, depth = inspect.currentframe(), 0
    while frame is not None and frame.f_globals.get("__name__", "").startswith("napari_wl1."):
        frame, depth = frame.f_back, depth + 1
    return depth
