"""One plane or tile as a problem, with what must stay as it is and what its samples give away."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._input.layout import Box, pose
from .._input.screening import classes, undeclared_no_data, zeros_like_gaps
from .._numerics.norms import expected_error
from .findings import keyed
from .report import Report


@dataclass(frozen=True)
class Posed:
    """`data` is (bands, *spatial), as the user gave it. Where it is `fixed`, the result is the same."""

    problem: Problem
    data: np.ndarray
    fixed: np.ndarray | None
    no_data: str | None

    @classmethod
    def of(cls, data: np.ndarray, mask: np.ndarray | None, region: np.ndarray | None) -> "Posed":
        """Samples outside the region are fixed. So is no-data that nobody declared, which is also no evidence."""
        problem, fixed, no_data = pose(data, mask), None if region is None else region == 0, None
        if found := undeclared_no_data(problem):
            marked, no_data = found
            problem, fixed = pose(data, problem.missing | marked), marked if fixed is None else fixed | marked
        if fixed is not None:
            problem = replace(problem, region=np.asarray(~fixed.all(axis=0)))
        return cls(problem, data, fixed, no_data)

    def confined(self, values: Any, core: Box) -> Any:
        """Values that cover the `core` of the data, with the fixed samples put back."""
        if self.fixed is None or values is None:
            return values
        return np.where(self.fixed[:, *core], np.ma.filled(self.data[:, *core].astype(values.dtype), np.nan), values)

    def finished(self, solution: Solution, report: Report, core: Box, settings: Options) -> tuple[Solution, Report]:
        """The solution for the `core` without its fixed samples, and the report with the remarks on the samples."""
        cautions = {"no-data": self.no_data, "classes": classes(self.problem, settings)}
        findings = {"zeros": zeros} if (zeros := zeros_like_gaps(self.problem, settings)) else {}
        said = {topic: sentence for topic, sentence in cautions.items() if sentence}
        report = replace(report, cautions=keyed(said), findings=keyed(findings) | report.findings)
        if self.fixed is None:
            return solution, report
        free = ~self.fixed[:, *core]
        filled = self.problem.missing[:, *core] & free & ~np.isnan(solution.values)
        solution = replace(solution, values=self.confined(solution.values, core))
        report = replace(report, filled=int(np.count_nonzero(filled)))
        if solution.uncertainty is not None:
            solution.uncertainty = np.where(free, solution.uncertainty, np.nan)
            report = replace(report, estimated_rmse=expected_error(solution.uncertainty, filled))
        if solution.outliers is not None:
            solution.outliers = solution.outliers & free
            report = replace(report, outliers=int(np.count_nonzero(solution.outliers)))
        return solution, report
