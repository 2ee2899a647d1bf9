"""Peaceman–Rachford splitting with Halpern's anchor, and the bounds on the optimum that its iterates give.

The problem is to minimise Σ ω‖a‖ + F(R·Φ·a − f), where Φ synthesises from a Parseval frame. RΦ then has orthonormal
rows, so both proximal steps are exact, and an iteration costs one pair of transforms.
"""

from typing import NamedTuple

import numpy as np

from .._machine.threads import parallel_map
from .kernels.machine import LANES
from .kernels.memory import Memory, Move
from .kernels.proximal import measure
from .program import Program, aligned
from .schedule import MOST_CHAINS
from .shrinkage import Fidelity, soft_threshold
from .weights import NEGLIGIBLE, typical_weight

MEASURED_TOGETHER = 2**18  # coefficients in one call of `measure`


class Bounds(NamedTuple):
    """What one iterate says of the optimum."""

    upper: float  # the objective of the primal estimate, which is feasible
    lower: float  # the dual objective, once the dual estimate is scaled down to be feasible
    middle: float  # the dual objective before that: no bound, but closer than either
    violation: float  # the largest ‖v‖/ω − 1
    primal_error: float  # rough guides, not bounds, to what each estimate adds to the gap
    dual_error: float


class Splitting:
    """The iterates of one problem. Coefficients are (bands, program.size), and weights (program.size,)."""

    def __init__(
        self, program: Program, start: np.ndarray, samples: np.ndarray, weights: np.ndarray, fidelity: Fidelity
    ) -> None:
        """Take over `start`, a first estimate on the whole domain. `samples` holds UNSEEN where there are none."""
        self.program, self.fidelity, self.weights = program, fidelity, weights.reshape(-1)
        self.typical_weight = typical_weight(self.weights)
        self.step = 0.0
        self._schedule = program.iteration if fidelity.radii is None else program.bounded_iteration
        packed = program.analyse(start)
        self._memory = program.memory(start, packed)._replace(
            samples=samples.reshape(-1),
            weights=self.weights,
            anchor=aligned(packed.size, packed.dtype),
            state=aligned(packed.size, packed.dtype),
            radii=np.array([] if fidelity.radii is None else fidelity.radii, packed.dtype),
            energies=np.zeros(MOST_CHAINS * program.bands, packed.dtype),
        )
        self._memory.anchor.fill(0)
        self._move = Move()
        self._saved: tuple[np.ndarray, float] | None = None

    def restart(self, step: float) -> None:
        """Anchor the coming iterations at the present estimates, with a new step."""
        self._move = Move(self.step or step, step)
        self.step = step
        if self.fidelity.radii is None:
            gains = -2 * step / (step + self.fidelity.thresholds)
            self._memory.gains[:-1] = np.repeat(gains, self.program.atoms)

    def advance(self, iterations: int) -> None:
        self.program.run(self._schedule, self._memory, self._move, iterations)
        self._move = self._move._replace(age=self._move.age + iterations)

    def widen(self) -> None:
        """Go on in double precision; `restart` must follow."""
        wide = Memory(*(array.astype(float) for array in self._memory))
        exact = self.program.memory(wide.image, wide.packed)
        self._memory, self.weights = wide._replace(taps=exact.taps, local=exact.local), wide.weights

    def save(self) -> None:
        """Remember the present estimates."""
        self._saved = None  # freed before the next copy is made
        self._saved = self._memory.packed.copy(), self.step

    def restore(self) -> None:
        """Return to the saved estimates; `restart` must follow."""
        assert self._saved is not None
        self._memory.packed[:], self.step = self._saved

    def sparse(self, saved: bool = False) -> np.ndarray:
        """The soft-thresholded coefficients, now or when saved: a primal estimate that need not fit the samples."""
        state, step = self._saved if saved and self._saved else (self._memory.state, self.step)
        return soft_threshold(state.reshape(self.program.bands, -1), self.weights * step)

    def finish(self) -> np.ndarray:
        """The primal estimate whose objective `bounds` gives. This frees the iterates."""
        state, moved = self._memory.state, self._memory.packed
        del self._memory, self._saved
        moved -= state
        moved *= 0.5
        coefficients = soft_threshold(state.reshape(self.program.bands, -1), self.weights * self.step)
        coefficients += moved.reshape(coefficients.shape)
        return coefficients

    def thresholds(self) -> np.ndarray:
        """For each band, the threshold at which the penalised problem has the same solution as this one."""
        if (radii := self.fidelity.radii) is None:
            return self.fidelity.thresholds
        shares = self._memory.gains[: -1 : self.program.atoms] / np.float64(-2)
        found = self.step * np.divide(1 - shares, shares, out=np.zeros_like(shares), where=shares > 0)
        is_slack = (shares == 0) & np.repeat(radii > 0, len(shares) // len(radii))
        return np.where(is_slack, found.max(), found)

    def bounds(self) -> Bounds:
        """Bound the optimum from the last iteration."""
        memory, bands, size = self._memory, self.program.bands, self.program.size
        width, least = max(1, MEASURED_TOGETHER // bands // LANES) * LANES, NEGLIGIBLE * self.typical_weight

        def measure_from(start: int) -> tuple[float, ...]:
            stop, lanes = min(start + width, size), np.empty(LANES, self.weights.dtype)
            return measure(start, stop, memory.state, memory.packed, self.weights, self.step, least, lanes)

        parts = np.array(parallel_map(measure_from, range(0, size, width)))
        (norm, _, unbounded, *errors), ratio = parts.sum(axis=0), max(1.0, parts[:, 1].max())
        # The dual point is u = factor·r, with r the misfit that the iteration left in the image.
        factors = memory.gains[: -1 : self.program.atoms] / np.float64(2 * self.step)
        rows = (bands, -1, self.program.pyramid.shape[-1])
        misfit, samples = memory.image.reshape(rows), memory.samples.reshape(rows)
        linear = factors @ np.vecdot(misfit, samples).sum(axis=1, dtype=float)
        penalty = 0.0
        if (radii := self.fidelity.radii) is not None or self.fidelity.thresholds.any():
            energies = factors**2 * np.vecdot(misfit, misfit).sum(axis=1, dtype=float)
            if radii is None:
                penalty = self.fidelity.thresholds @ energies / 2
            else:
                linear -= radii @ np.sqrt(energies.reshape(len(radii), -1).sum(axis=1))
        # No scaling meets the constraint of a zero weight, so its excess is charged as if ‖a‖ could double.
        lower = (linear - 2 * unbounded) / ratio - penalty / ratio**2
        return Bounds(*map(float, (norm + penalty, lower, linear - penalty, ratio - 1, *errors)))
