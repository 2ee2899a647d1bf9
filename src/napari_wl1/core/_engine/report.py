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
from .findings import Finding, keyed, merged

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
    outliers: int = 0
    parts: int = 1  # It covers this many planes or tiles.
    tiled: bool = False
    findings: dict[str, Finding] = field(default_factory=dict)
    cautions: dict[str, Finding] = field(default_factory=dict)  # These findings are issued as warnings too.

    @classmethod
    def of(cls, solution: Solution, missing: np.ndarray) -> "Report":
        """The report on a solution that was to fill the `missing` samples."""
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
            outliers=0 if solution.outliers is None else int(np.count_nonzero(solution.outliers)),
            findings=keyed(solution.findings),
        )

    def result(self, data: Any, settings: Settings, remarks: Sequence[str] = (), **arrays: Any) -> Reconstruction:
        """The reconstruction that this report describes. `remarks` on the job as a whole lead its findings."""
        findings = [*remarks, *self._sentences(self.cautions), *self._sentences(self.findings)]
        if self.outliers:
            findings.append(f"Replaced {self.outliers:,} outlier{'s' * (self.outliers > 1)}.")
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
            findings=tuple(findings),
            _sigma_map=arrays.pop("sigma_map", None),
            **arrays,
        )

    def warn(self) -> None:
        """Tell the caller of what was doubtful, or was left empty or unfinished."""
        for count, what in ((self.empty_planes, "plane"), (self.empty_bands, "band")):
            if count:
                message = f"{count} {what}(s) are wholly missing, with no observed sample, and are left as NaN."
                warn(message)
        for message in self._sentences(self.cautions):
            warn(message)
        if not self.converged:
            message = f"The solver did not converge in {self.iterations} iterations; raise max_iter."
            warn(message, ConvergenceWarning)

    def _sentences(self, findings: dict[str, Finding]) -> list[str]:
        noun = "tiles" if self.tiled else "planes"
        return [Finding(*finding).sentence(self.parts, noun) for finding in findings.values()]  # JSON makes them lists.


def merge(reports: Sequence[Report]) -> Report:
    """One report for all: errors and noise levels are pooled, and the slowest solve stands for the others."""
    if len(reports) == 1:
        return reports[0]
    solved = [report for report in reports if report.solved]
    filled = any(report.filled for report in solved)
    rated = [report for report in solved if report.estimated_rmse is not None and (report.filled or not filled)]
    errors = [report.estimated_rmse for report in rated], [report.filled or report.solved for report in rated]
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
        estimated_rmse=_root_mean_square(*errors) if rated else None,
        blend=dict(zip(names, shares.tolist(), strict=True)) or None,
        empty_planes=sum(report.empty_planes for report in reports),
        empty_bands=sum(report.empty_bands for report in reports),
        outliers=sum(report.outliers for report in reports),
        parts=sum(report.parts for report in reports),
        tiled=reports[0].tiled,
        findings=merged(report.findings for report in reports),
        cautions=merged(report.cautions for report in reports),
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


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that blames the first caller outside this package."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("napari_wl1."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
