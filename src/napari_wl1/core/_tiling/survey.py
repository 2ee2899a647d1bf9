"""The choices that all tiles of a plane share, made once by solving a sample of it."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from .._method import Problem, Solution, Step
from .._plane import Decided, Solver, observed_bands
from .._report import Report
from .._settings import Settings
from .grid import Grid
from .sample import draw
from .source import Source

HALO_PER_DEPTH = 4  # a halo spans this many times the distance from a missing sample to an observed one
DEPTH_PERCENTILE = 99  # for this share of the missing samples


@dataclass(frozen=True)
class Survey:
    """What a sample says about its plane."""

    halo: int
    bands: np.ndarray  # those worth filling: seen in the sample, or all if none was
    decided: Decided | None = None  # without it, each tile chooses for itself
    report: Report = field(default_factory=Report)
    uncertainty: float | None = None  # the sample's `typical_uncertainty`

    @classmethod
    def take(
        cls, source: Source, grid: Grid, plane: tuple[int, ...], settings: Settings, solver: Solver
    ) -> Generator[Step, None, "Survey"]:
        """Draw a sample and solve it."""
        problem, seen = draw(source, grid, plane, settings)
        bands = seen if seen.any() else ~seen
        if problem is None:
            return cls(grid.halos[0], bands)
        solution = yield from solver(problem, _settings_for(problem, grid, settings), None)
        return cls(
            halo=_halo_for(problem, grid),
            bands=bands,
            decided=None if solution.choices is None else Decided(solution.choices, observed_bands(problem)),
            report=Report.of(solution, problem.missing),
            uncertainty=typical_uncertainty(
                solution, problem.missing if problem.joins is None else problem.missing & ~problem.joins
            ),
        )

    def estimated_rmse(self, solution: Solution, missing: np.ndarray) -> float | None:
        """A tile's error: that measured on the sample, scaled by how much more or less uncertain the tile is."""
        measured, here = self.report.estimated_rmse, typical_uncertainty(solution, missing)
        if measured is None:
            return solution.estimated_rmse or here
        return measured * here / self.uncertainty if here is not None and self.uncertainty else measured


def typical_uncertainty(solution: Solution, missing: np.ndarray) -> float | None:
    """The root mean square of the uncertainty of the filled samples."""
    if solution.uncertainty is None:
        return None
    filled = solution.uncertainty[missing & ~np.isnan(solution.uncertainty)]
    return float(np.sqrt(np.square(filled, dtype=float).sum() / max(1, filled.size)))


def _settings_for(sample: Problem, grid: Grid, settings: Settings) -> Settings:
    """The settings that do to the sample what `settings` do to the plane.

    The paper's λ thresholds the finest level at λ·m·ω/(2√N), where m grows like N and ω like N^(α/2).
    """
    if settings.lam is None:
        return settings
    alpha = settings.alpha if settings.weights in ("scale", "wavelet-reweighted") else 0
    growth = prod(grid.layout.spatial_shape) / sample.values[0].size
    return replace(settings, lam=settings.lam * growth ** ((1 + alpha) / 2))


def _halo_for(sample: Problem, grid: Grid) -> int:
    """An overlap that spans the sample's gaps."""
    halo, most = grid.halos
    gaps = sample.missing.all(axis=0)
    if gaps.any():
        from scipy.ndimage import distance_transform_edt

        depth = np.percentile(distance_transform_edt(gaps)[gaps], DEPTH_PERCENTILE)
        while halo < min(most, HALO_PER_DEPTH * depth):
            halo *= 2
    return halo
