"""`Iteration` on the compiled loop, which takes many steps without returning to Python."""

import numpy as np

from ..._machine.memory import aligned
from ..._machine.threads import parallel_map
from ..fidelity import Fidelity
from ..iteration import Iteration
from .machine import LANES
from .memory import Move
from .program import Program
from .proximal import measure
from .schedule import MOST_CHAINS

_MEASURED_TOGETHER = 2**18  # One call of `measure` covers this many coefficients.


class FusedIteration(Iteration):
    """The loop works in place on the same arrays. It moves the anchor itself, in its first step after a restart."""

    def __init__(
        self, program: Program, weights: np.ndarray, fidelity: Fidelity, samples: np.ndarray, start: np.ndarray
    ) -> None:
        super().__init__(program, weights, fidelity, samples, start)
        self._program, self._old_step = program, 0.0
        self._allocate(aligned(self.z.shape, self.z.dtype))

    def restart(self, step: float) -> None:
        self._old_step, self.step, self.age = self.step or step, step, 0
        self._memory.gains[:-1] = -2 * self.fidelity.shares(np.ones(len(self.z)), step).repeat(self._program.atoms)

    def advance(self, iterations: int) -> None:
        program, gains = self._program, self._memory.gains
        schedule = program.bounded_iteration if len(self.fidelity.radii) else program.iteration
        program.run(schedule, self._memory, Move(self._old_step, self.step, self.age), iterations)
        self.shares = gains[: -1 : program.atoms] / np.float64(-2)
        self.age += iterations

    def measure(self, least: float) -> tuple[float, ...]:
        memory, size = self._memory, self._program.size
        width = max(1, _MEASURED_TOGETHER // len(self.z) // LANES) * LANES

        def measure_from(start: int) -> tuple[float, ...]:
            stop, lanes = min(start + width, size), np.empty(LANES, self.weights.dtype)
            return measure(start, stop, memory.state, memory.packed, self.weights, self.step, least, lanes)

        parts = np.array(parallel_map(measure_from, range(0, size, width)))
        norm, _, *others = parts.sum(axis=0)
        return norm, parts[:, 1].max(), *others

    def widen(self) -> None:
        super().widen()
        self.misfit = self.misfit.astype(float)
        self._allocate(self.y)

    def _allocate(self, y: np.ndarray) -> None:
        self.y, self.anchor = y, aligned(y.shape, y.dtype)
        self.anchor.fill(0)
        self._memory = self._program.memory(self.misfit, self.z)._replace(
            samples=self.samples.reshape(-1),
            weights=self.weights,
            anchor=self.anchor.reshape(-1),
            state=y.reshape(-1),
            radii=self.fidelity.radii.astype(y.dtype),
            energies=np.zeros(MOST_CHAINS * len(y), y.dtype),
        )
