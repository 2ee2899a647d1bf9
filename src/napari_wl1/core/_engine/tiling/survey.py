"""The choices that all tiles of a plane share, made once by solving a sample of it."""

from collections.abc import Generator
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from ..._contract.problem import Problem
from ..._contract.steps import Step
from ..._input.layout import shared
from ..._numerics.norms import rms_where
from ..._settings.settings import Settings
from ..plane import Decided, Solver, bounds_noise, observed_bands
from ..report import Report
from ..source import Source
from .grid import Grid
from .sample import draw, ranges
from .threshold import corrected

WIDER_RANGE = 1.5  # a tile whose values spread this much wider than the sample's holds something that it missed
HALO_PER_DEPTH = 4  # a halo spans this many times the distance from a missing sample to an observed one
DEPTH_PERCENTILE = 99  # for this share of the missing samples


@dataclass(frozen=True)
class Survey:
    """What a sample says about its plane."""

    halo: int
    bands: np.ndarray  # those worth filling: seen in the sample, or all if none was
    report: Report = field(default_factory=Report)
    uncertainty: np.ndarray | None = None  # typical of each band's observed samples, if the method gives any
    _decided: Decided | None = None
    _ranges: np.ndarray | float = 0.0
    _separate_masks: bool = False

    @classmethod
    def take(
        cls, source: Source, grid: Grid, plane: tuple[int, ...], settings: Settings, solver: Solver
    ) -> Generator[Step, None, "Survey"]:
        """Draw a sample and solve it."""
        problem, crops, seen = draw(source, grid, plane, settings)
        bands = seen if seen.any() else ~seen
        if problem is None:
            return cls(grid.halos[0], bands)
        solution = yield from solver(problem, _settings_for(problem, grid, settings), None)
        decided = None if solution.choices is None else Decided(solution.choices, observed_bands(problem))
        if decided is not None and bounds_noise(settings):
            decided = yield from corrected(decided, crops, settings, solver)
        report, uncertainty = Report.of(solution, problem.missing), None
        if solution.uncertainty is not None:
            clear_of_joins = problem.missing if problem.joins is None else problem.missing & ~problem.joins
            report = replace(report, estimated_rmse=rms_where(solution.uncertainty, clear_of_joins) or 0.0)
            known = np.broadcast_to(~problem.missing, problem.values.shape)
            uncertainty = np.array([rms or 0.0 for rms in map(rms_where, solution.uncertainty, known)])
        halo = _halo_for(problem, grid, settings)
        return cls(
            halo, bands, report, uncertainty, decided, ranges(problem), _masks_differ(problem, observed_bands(problem))
        )

    def decided_for(self, tile: Problem, settings: Settings) -> Decided | None:
        """The sample's choices, unless the tile shows something that the sample did not: it then makes its own."""
        if self._decided is None or (observed_bands(tile) & ~self._decided.bands).any():
            return None
        if settings.frame != "auto":  # the paper's problem is the same whatever the content
            return self._decided
        new_content = (ranges(tile) > WIDER_RANGE * self._ranges).any()
        new_gaps = not self._separate_masks and _masks_differ(tile, self._decided.bands)
        return None if new_content or new_gaps else self._decided


def _masks_differ(problem: Problem, bands: np.ndarray) -> bool:
    return len(problem.missing) > 1 and len(shared(problem.missing[bands])) > 1


def _settings_for(sample: Problem, grid: Grid, settings: Settings) -> Settings:
    """The settings that do to the sample what `settings` do to the plane.

    The paper's λ thresholds the finest level at λ·m·ω/(2√N), where m grows like N and ω like N^(α/2).
    """
    if settings.lam is None:
        return settings
    alpha = settings.alpha if settings.weights in ("scale", "wavelet-reweighted") else 0
    growth = prod(grid.layout.spatial_shape) / sample.values[0].size
    return replace(settings, lam=settings.lam * growth ** ((1 + alpha) / 2))


def _halo_for(sample: Problem, grid: Grid, settings: Settings) -> int:
    """An overlap that spans the sample's gaps, and the coarser wavelets that a noise bound shrinks."""
    halo, most = grid.halos
    if bounds_noise(settings):
        halo = min(2 * halo, most)
    gaps = sample.missing.all(axis=0)
    if gaps.any():
        from scipy.ndimage import distance_transform_edt

        depth = np.percentile(distance_transform_edt(gaps)[gaps], DEPTH_PERCENTILE)
        while halo < min(most, HALO_PER_DEPTH * depth):
            halo *= 2
    return halo
