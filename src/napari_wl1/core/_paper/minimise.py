"""Steer the splitting's step, and stop it on a proven duality gap.

A moderate step brings both estimates near their optima, but leaves each a little rough: the primal one with many
tiny coefficients, the dual one slightly infeasible. Their gap is then far wider than their distance to the optimum.
So when they look close, two short excursions leave from the same iterate. Ever larger steps make the dual estimate
feasible, and ever smaller ones polish the primal estimate. If the gap is still too wide, the main run resumes.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from functools import partial
from math import inf, sqrt

import numpy as np

from .._contract.problem import Record
from .._contract.steps import Step
from .splitting import Bounds, Splitting
from .weights import NEGLIGIBLE

OPENING = (10.0, 2.0, 0.5)  # the first steps, in units of the data's RMS over the typical weight
OPENING_LENGTH = 8  # iterations at each of them
RESTART_SHARE = 0.2  # the main run then restarts whenever it has grown by this share
LEAST_RUN = 16  # but no sooner than this
BALANCE = 0.7  # a restart moves the step towards this ratio of dual to primal error
MOST_CHANGE = 3.0  # by at most this factor
FIRST_ATTEMPT = 4.5  # the first excursions leave when the two errors add up to this many times `tol`
RISES = tuple(200.0 * 7**stride for stride in range(10))  # the steps of the dual excursion, over the main run's
FALLS = tuple(0.05 / 4**stride for stride in range(10))  # and those of the primal one
DUAL_SHARE = 0.6  # of `tol`, which the dual excursion may leave
STRIDE_LENGTH = 8  # the least iterations at each of them
STRIDE_SHARE = 0.06  # or this share of the main run's
USUAL_STRIDES = 7  # in both together, for the progress bar
WORK_PER_STEP = 6e7  # coefficients times iterations between two reports of progress, about 50 ms
MAX_ITER = 200_000  # the default limit
MOST_WORK = 2e11  # the default limit falls for large problems, to no fewer than LEAST_MAX_ITER
LEAST_MAX_ITER = 20_000


@dataclass
class Minimiser:
    """One solve. `steps` runs it; its estimates are coefficients, and its objectives are in the splitting's units."""

    splitting: Splitting
    rms: float  # of the samples, with the bands of each taken together
    tol: float
    max_iter: int | None
    history: list[Record] = field(default_factory=list)
    iterations: int = 0
    converged: bool = False

    def __post_init__(self) -> None:
        self._size = self.splitting.program.bands * self.splitting.program.size
        self._limit = self.max_iter or int(np.clip(MOST_WORK / self._size, LEAST_MAX_ITER, MAX_ITER))
        self._lower = 0.0  # the best proven bound so far
        self._unit = self.rms / self.splitting.typical_weight
        weights, typical = self.splitting.weights, self.splitting.typical_weight
        self._total_weight, lightest = float(weights.sum()), weights.min()
        if lightest <= NEGLIGIBLE * typical:
            lightest = weights[weights > NEGLIGIBLE * typical].min()
        self._weight_range = typical / lightest
        self._main = 0  # iterations outside the excursions
        self._expected = 500.0  # iterations in all
        self._unreported = 0.0
        self.thresholds = self.splitting.fidelity.thresholds

    def steps(self) -> Generator[Step, None, None]:
        for factor in OPENING:
            bounds = yield from self._main_run(factor * self._unit, OPENING_LENGTH)
            if self._is_over:
                return
        step, attempt_below, attempt_after = self._unit, FIRST_ATTEMPT * self.tol, inf
        while not self._is_over:
            bounds = yield from self._main_run(step, max(LEAST_RUN, int(RESTART_SHARE * self._main)))
            if self._is_over:
                return
            step *= _rebalancing(bounds)
            guess = (bounds.primal_error + bounds.dual_error) / bounds.upper
            to_go = self._main * (sqrt(max(1, guess / attempt_below)) - 1)  # the gap falls about as 1/iterations²
            self._expected = self.iterations + to_go + USUAL_STRIDES * self._stride_length
            if guess <= attempt_below or self._main >= attempt_after:
                gap = yield from self._excursions(bounds)
                attempt_below = min(guess, attempt_below) * np.clip(0.8 * self.tol / max(gap, self.tol), 0.3, 0.7)
                attempt_after = 2 * self._main

    @property
    def _is_over(self) -> bool:
        return self.converged or not self._left

    @property
    def _left(self) -> int:
        return self._limit - self.iterations

    @property
    def _stride_length(self) -> int:
        return max(STRIDE_LENGTH, int(STRIDE_SHARE * self._main))

    def _main_run(self, step: float, length: int) -> Generator[Step, None, Bounds]:
        self._main += length
        bounds = yield from self._run(step, length)
        self.thresholds = self.splitting.thresholds()
        self._record(bounds.upper)
        if not self.converged:
            yield self._report(saved=False)
            if self._left and self.splitting.weights.dtype == np.float32 and self._outgrows_single(bounds):
                self.splitting.widen()
        return bounds

    def _excursions(self, origin: Bounds) -> Generator[Step, None, float]:
        """Raise the lower bound and then, if that is close enough, lower the upper one; gives the gap reached."""
        splitting, length, step = self.splitting, self._stride_length, self.splitting.step
        best = min(record.objective for record in self.history)
        splitting.save()
        for rise in RISES:
            if self._left <= length or self._gap(best) < self.tol / 2:  # some iterations must be left to return with
                break
            bounds = yield from self._run(rise * step, length, saved=True)
            is_close = max(bounds.violation, self._gap(origin.middle)) < DUAL_SHARE * self.tol
            if is_close or bounds.violation < self.tol / 8:  # or there is nothing more to gain
                break
        splitting.restore()
        if (hope := self._gap(origin.middle)) > self.tol and self._left > length:
            return 1.5 * hope  # the primal side would add about half as much again
        gap = inf
        for fall in FALLS:
            bounds = yield from self._run(fall * step, length)
            before, gap = gap, self._record(bounds.upper)
            if self._is_over:
                return gap
            if before - gap < (gap - self.tol) / 2:  # too slow to get there
                break
        splitting.restore()
        return gap

    def _run(self, step: float, length: int, saved: bool = False) -> Generator[Step, None, Bounds]:
        """Restart with a new step, and iterate."""
        self.splitting.restart(step)
        length = min(length, self._left)
        while length:
            count = min(length, max(1, int(WORK_PER_STEP / self._size)))
            self.splitting.advance(count)
            self.iterations += count
            self._unreported += count * self._size
            length -= count
            if self._unreported >= WORK_PER_STEP / 2:
                yield self._report(saved)
        bounds = self.splitting.bounds()
        self._lower = max(self._lower, bounds.lower)
        return bounds

    def _outgrows_single(self, bounds: Bounds) -> bool:
        """Whether rounding would swamp `tol`: in the objective of very sparse data, or beside very small weights."""
        noise = np.finfo(np.float32).eps / 2
        in_objective = noise * self.rms * self._total_weight > self.tol / 4 * bounds.upper
        return bool(in_objective or noise * self._weight_range > self.tol / 4)

    def _gap(self, upper: float) -> float:
        is_zero = upper <= 1e-13 * self.rms * self._total_weight  # to double precision
        return 0.0 if is_zero else max(0.0, 1 - self._lower / upper)

    def _record(self, upper: float) -> float:
        gap = self._gap(upper)
        self.history.append(Record(self.iterations, upper, gap))
        self.converged = gap <= self.tol
        return gap

    def _report(self, saved: bool) -> Step:
        self._unreported = 0.0
        expected = min(self._expected, self._limit)
        return Step(min(0.95, self.iterations / expected), "Solving", partial(self.splitting.sparse, saved))


def _rebalancing(bounds: Bounds) -> float:
    """The factor on the step that evens the two errors out: larger steps favour the dual estimate."""
    primal, dual = BALANCE * bounds.primal_error, bounds.dual_error
    return float(np.clip(sqrt(dual / primal), 1 / MOST_CHANGE, MOST_CHANGE)) if primal else MOST_CHANGE
