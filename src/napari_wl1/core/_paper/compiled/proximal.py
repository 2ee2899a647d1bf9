"""The two proximal steps of the splitting, and the sums that give its duality gap."""

import numpy as np

from ..._machine.compiled import inline, kernel
from ..._machine.simd import load, maximum, minimum, sqrt, store, total, where_greater
from .machine import LANES, keep_loops_rolled, load_some, store_some, zeros_like
from .memory import BLOCK, Memory, Move

TINY = np.float32(1e-30)  # This keeps a zero norm from dividing.


@inline
def shrink(memory: Memory, start: int, stop: int, norms: np.ndarray, move: Move, age: int, last: bool) -> None:
    """Take the next state y, and pack its reflection through the soft threshold.

    y is the packed result of the previous iteration, pulled towards the anchor. The threshold cuts it into a sparse
    part, the primal estimate, and a clipped part, the step times the dual estimate. At a restart (`age` 0) the
    latter is rescaled for the new step, and y becomes the anchor. Only the `last` y of a run is kept as the state.
    """
    keep_loops_rolled()
    packed, anchor, size = memory.packed, memory.anchor, len(memory.weights)
    pull, step, growth = (1 / (age + 1), move.step, 1.0) if age else (0.0, move.old_step, move.step / move.old_step)
    zeros = zeros_like(packed)
    if len(packed) == size:
        for at in range(start, stop, LANES):
            left = stop - at
            y = load_some(packed, at, left)
            y = y + (load_some(anchor, at, left) - y) * pull
            limit = load_some(memory.weights, at, left) * step
            clipped = maximum(minimum(y, limit), zeros - limit)
            sparse, clipped = y - clipped, clipped * growth
            store_some(packed, at, left, sparse - clipped)
            if age == 0:
                store_some(anchor, at, left, sparse + clipped)
            if last:
                store_some(memory.state, at, left, sparse + clipped)
        return
    for block in range(start, stop, BLOCK):
        width = min(BLOCK, stop - block)
        for band in range(block, len(packed), size):
            for x in range(0, width, LANES):
                y = load_some(packed, band + x, width - x)
                y = y + (load_some(anchor, band + x, width - x) - y) * pull
                store_some(packed, band + x, width - x, y)
                store(norms, x, y * y + (load(norms, x, LANES) if band > block else zeros))
        for x in range(0, width, LANES):
            limit = load_some(memory.weights, block + x, width - x) * step
            store(norms, x, minimum(limit / (sqrt(load(norms, x, LANES)) + TINY), 1.0))
        for band in range(block, len(packed), size):
            for x in range(0, width, LANES):
                y = load_some(packed, band + x, width - x)
                clipped = y * load(norms, x, LANES)
                sparse, clipped = y - clipped, clipped * growth
                store_some(packed, band + x, width - x, sparse - clipped)
                if age == 0:
                    store_some(anchor, band + x, width - x, sparse + clipped)
                if last:
                    store_some(memory.state, band + x, width - x, sparse + clipped)


@inline
def bound_misfit(memory: Memory) -> None:
    """Set the gains that reflect each group of bands through its noise ball: −2 times the share that lies outside."""
    keep_loops_rolled()
    bands, groups = len(memory.packed) // len(memory.weights), len(memory.radii)
    members, blocks = bands // groups, (len(memory.gains) - 1) // groups
    for group in range(groups):
        energy = 0.0
        for task in range(0, len(memory.energies), bands):
            for band in range(group * members, (group + 1) * members):
                energy += memory.energies[task + band]
        radius, misfit = memory.radii[group], np.sqrt(energy)
        for block in range(group * blocks, (group + 1) * blocks):
            memory.gains[block] = 2 * (radius / misfit - 1) if misfit > radius else 0.0


@kernel
def measure(
    start: int, stop: int, state: np.ndarray, packed: np.ndarray, weights: np.ndarray, step: float, least: float,
    lanes: np.ndarray,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """`Iteration.measure` over a range of coefficients, where `state` is y and `packed` is z."""
    keep_loops_rolled()
    size, norm, unbounded, primal_error, dual_error = len(weights), 0.0, 0.0, 0.0, 0.0
    zeros = worst = zeros_like(state)
    for at in range(start, stop, LANES):
        left, weight = stop - at, load_some(weights, at, stop - at)
        states = primals = duals = moves = zeros
        for band in range(at, len(state), size):
            y = load_some(state, band, left)
            states = states + y * y
        share = minimum(weight * step / (sqrt(states) + TINY), 1.0)
        for band in range(at, len(state), size):
            y, after = load_some(state, band, left), load_some(packed, band, left)
            move = (after - y) * 0.5
            dual = move + y * share
            primals, duals, moves = primals + (after - dual) * (after - dual), duals + dual * dual, moves + move * move
        primals, duals, moves = sqrt(primals), sqrt(duals) * (1 / step), sqrt(moves)
        norm += total(weight * primals)
        worst = maximum(worst, where_greater(weight, least, duals / weight, zeros))
        unbounded += total(where_greater(weight, least, zeros, primals * maximum(duals - weight, zeros)))
        primal_error += total(where_greater(1.0, share, zeros, weight * moves))
        dual_error += total(where_greater(1.0, share, primals * moves, zeros))
    store(lanes, 0, worst)
    largest = 0.0
    for lane in range(LANES):
        largest = max(largest, lanes[lane])
    return norm, largest, unbounded, primal_error, dual_error / step
