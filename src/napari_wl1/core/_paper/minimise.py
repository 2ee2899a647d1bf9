"""Steer the iteration's step, and stop it on a proven duality gap.

A moderate step brings both estimates near their optima, but leaves each a little rough: the primal one with many
tiny coefficients, the dual one slightly infeasible. Their gap is then far wider than their distance to the optimum.
So when they look close, two short excursions leave from the same iterate. Ever larger steps make the dual estimate
feasible, and ever smaller ones polish the primal estimate. If the gap is still too wide, the main run resumes.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from math import inf, sqrt

import numpy as np

from .._contract.problem import Record
from .._contract.steps import Step
from .duality import Bounds, bound
from .iteration import Iteration
from .shrinkage import soft_threshold

NEGLIGIBLE = 1e-6  # Weights this far below the typical one count as zero in the duality gap.
OPENING, OPENING_LENGTH = (10.0, 2.0, 0.5), 8  # The first steps, over RMS/ω, and the iterations at each of them.
RESTART_SHARE, LEAST_RUN = 0.2, 16  # The main run restarts when it has grown by this share and this many iterations.
BALANCE, MOST_CHANGE = 0.7, 3.0  # A restart aims for this ratio of dual to primal error, by at most this factor.
FIRST_ATTEMPT = 4.5  # The first excursions leave when the two errors add up to this many times `tol`.
RISES = tuple(200.0 * 7**stride for stride in range(10))  # The dual excursion multiplies the step by these in turn.
FALLS = tuple(0.05 / 4**stride for stride in range(10))  # The primal excursion multiplies it by these.
DUAL_SHARE = 0.6  # The dual excursion may leave this share of `tol`.
STRIDE_LENGTH, STRIDE_SHARE = 8, 0.06  # An excursion keeps a step for this many iterations, or this share of the run.
USUAL_STRIDES = 7  # The progress bar expects both excursions together to take this many steps.
WORK_PER_STEP = 6e7  # This many coefficients times iterations, about 50 ms, pass between two reports of progress.
MOST_WORK, ITERATION_LIMITS = 2e11, (20_000, 200_000)  # The default `max_iter` allows this work, within these limits.


_State = tuple[np.ndarray, float]  # An iterate and its step.


@dataclass
class Minimiser:
    """One solve. `steps` runs it; its estimates are coefficients, and its objectives are in the iteration's units."""

    iteration: Iteration
    rms: float  # That of the samples, with the bands of each taken together.
    tol: float
    max_iter: int | None
    history: list[Record] = field(default_factory=list)
    iterations: int = 0
    converged: bool = False

    def __post_init__(self) -> None:
        weights = self.iteration.weights
        self._size = self.iteration.z.size
        self._limit = self.max_iter or int(np.clip(MOST_WORK / self._size, *ITERATION_LIMITS))
        self._typical, self._total_weight, lightest = _typical_weight(weights), float(weights.sum()), weights.min()
        if lightest <= NEGLIGIBLE * self._typical:
            lightest = weights[weights > NEGLIGIBLE * self._typical].min()
        self._unit, self._weight_range = self.rms / self._typical, self._typical / lightest
        self._lower = 0.0  # This is the best proven bound so far.
        self._main, self._expected = 0, 500.0  # These count the iterations of the main run, and those expected in all.
        self._unreported = 0.0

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
            to_go = self._main * (sqrt(max(1, guess / attempt_below)) - 1)  # The gap falls about as 1/k².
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
        self.thresholds = self.iteration.fidelity.equivalent_thresholds(self.iteration.shares, step)
        self._record(bounds.upper)
        if not self.converged:
            yield self._report()
            if self._left and self.iteration.weights.dtype == np.float32 and self._outgrows_single(bounds):
                self.iteration.widen()
        return bounds

    def _excursions(self, origin: Bounds) -> Generator[Step, None, float]:
        """Raise the lower bound and then, if that is close enough, lower the upper one; gives the gap reached."""
        iteration, length, step = self.iteration, self._stride_length, self.iteration.step
        best = min(record.objective for record in self.history)
        saved = iteration.z.copy()
        for rise in RISES:
            if self._left <= length or self._gap(best) < self.tol / 2:  # Some iterations must be left for the return.
                break
            bounds = yield from self._run(rise * step, length, shown=(saved, step))
            is_close = max(bounds.violation, self._gap(origin.middle)) < DUAL_SHARE * self.tol
            if is_close or bounds.violation < self.tol / 8:  # There is nothing more to gain.
                break
        iteration.z[...], iteration.step = saved, step
        if (least_gap := self._gap(origin.middle)) > self.tol and self._left > length:
            return 1.5 * least_gap  # The primal side would add about half as much again.
        gap = inf
        for fall in FALLS:
            bounds = yield from self._run(fall * step, length)
            before, gap = gap, self._record(bounds.upper)
            if self._is_over:
                return gap
            if before - gap < (gap - self.tol) / 2:  # It falls too slowly to get there.
                break
        iteration.z[...], iteration.step = saved, step
        return gap

    def _run(self, step: float, length: int, shown: _State | None = None) -> Generator[Step, None, Bounds]:
        """Restart with a new step, and iterate."""
        self.iteration.restart(step)
        length = min(length, self._left)
        while length:
            count = min(length, max(1, int(WORK_PER_STEP / self._size)))
            self.iteration.advance(count)
            self.iterations += count
            self._unreported += count * self._size
            length -= count
            if self._unreported >= WORK_PER_STEP / 2:
                yield self._report(shown)
        bounds = bound(self.iteration, NEGLIGIBLE * self._typical)
        self._lower = max(self._lower, bounds.lower)
        return bounds

    def _outgrows_single(self, bounds: Bounds) -> bool:
        """Whether rounding would swamp `tol`: in the objective of very sparse data, or beside very small weights."""
        noise = np.finfo(np.float32).eps / 2
        in_objective = noise * self.rms * self._total_weight > self.tol / 4 * bounds.upper
        return bool(in_objective or noise * self._weight_range > self.tol / 4)

    def _gap(self, upper: float) -> float:
        is_zero = upper <= 1e-13 * self.rms * self._total_weight  # It is zero to double precision.
        return 0.0 if is_zero else max(0.0, 1 - self._lower / upper)

    def _record(self, upper: float) -> float:
        gap = self._gap(upper)
        self.history.append(Record(self.iterations, upper, gap))
        self.converged = gap <= self.tol
        return gap

    def _report(self, shown: _State | None = None) -> Step:
        """The estimate is the soft threshold of the latest iterate, or of the one `shown` in its place."""
        state, step = shown or (self.iteration.y, self.iteration.step)
        self._unreported = 0.0
        expected = min(self._expected, self._limit)
        return Step(
            min(0.95, self.iterations / expected),
            "Solving",
            lambda: soft_threshold(state, self.iteration.weights * step),
        )


def _typical_weight(weights: np.ndarray) -> float:
    """The upper quartile of the positive weights: for scale weights, that of the finest level."""
    some = weights[:: weights.size // 4096 | 1]
    positive = np.sort(some[some > 0])
    return float(positive[3 * len(positive) // 4] if len(positive) else weights.max())


def _rebalancing(bounds: Bounds) -> float:
    """The factor on the step that evens the two errors out: larger steps favour the dual estimate."""
    primal, dual = BALANCE * bounds.primal_error, bounds.dual_error
    return float(np.clip(sqrt(dual / primal), 1 / MOST_CHANGE, MOST_CHANGE)) if primal else MOST_CHANGE
