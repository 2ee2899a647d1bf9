"""The one loop: solve each plane of an array in memory, report progress, and gather the results."""

import warnings
from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ._layout import Layout, pose, result_dtype
from ._method import Method, Problem, Solution, Step, relay
from ._results import ConvergenceWarning, Progress, Reconstruction
from ._settings import Settings


def method_for(settings: Settings) -> Method:
    """The method behind `settings.frame`, imported only when it is needed."""
    if settings.frame == "auto":
        from ._auto import solve as solve_auto

        return solve_auto
    from ._paper import solve

    return solve


def run(
    data: np.ndarray, mask: np.ndarray | None, layout: Layout, settings: Settings, live: bool
) -> Generator[Progress, None, None]:
    """Restore every plane. Only if `live` do steps before the last carry the current plane's estimate."""
    output = np.empty(layout.shape, result_dtype(data.dtype))
    indices = list(np.ndindex(layout.batch_shape))
    solutions: dict[tuple[int, ...], Solution] = {}
    filled: dict[tuple[int, ...], int] = {}
    empty_bands = 0

    def problem_at(index: tuple[int, ...]) -> Problem:
        return pose(layout.plane(data, index), None if mask is None else layout.plane(mask, index))

    def assemble(current: int, plane: np.ndarray | None) -> np.ndarray:
        estimate = output.copy()
        for index in indices[current + (plane is not None) :]:
            waiting = problem_at(index)
            layout.planes(estimate)[index] = np.where(waiting.missing, np.nan, waiting.values)
        if plane is not None:
            layout.planes(estimate)[indices[current]] = plane
        return estimate

    fraction = 0.0
    for number, index in enumerate(indices):
        problem = problem_at(index)
        if problem.missing.all():
            layout.planes(output)[index] = np.nan
            continue
        filled[index] = np.count_nonzero(problem.missing) * layout.bands // len(problem.missing)
        empty_bands += sum(band.all() for band in problem.missing)
        steps = _solve(problem, settings)
        while True:
            try:
                step = next(steps)
            except StopIteration as stop:
                solution = stop.value
                break
            fraction = max(fraction, min((number + step.fraction) / len(indices), 0.999))
            yield Progress(fraction, step.stage, partial(assemble, number, step.estimate() if live else None))
        layout.planes(output)[index] = solution.values
        solutions[index] = replace(solution, values=layout.planes(output)[index])

    if not solutions:
        raise ValueError("Nothing is observed: every sample is masked, NaN or infinite. In a mask, True is missing.")
    result = _gather(output, solutions, filled, layout, settings)
    _warn(result, len(indices) - len(solutions), empty_bands)
    yield Progress(1.0, "Done", lambda: output, result)


def _solve(problem: Problem, settings: Settings) -> Generator[Step, None, Solution]:
    """Run the method on the bands that have samples; the others become NaN."""
    bands = len(problem.values)
    alive = np.broadcast_to([not band.all() for band in problem.missing], bands)
    exact = settings.sigma == 0 and settings.lam is None
    if not alive.all():
        problem = pose(problem.values[alive], problem.missing[alive])
        if isinstance(settings.sigma, tuple):
            settings = replace(settings, sigma=tuple(np.array(settings.sigma)[alive]))

    def all_bands(array: np.ndarray) -> np.ndarray:
        if alive.all():
            return array
        full = np.full((bands, *array.shape[1:]), np.nan, array.dtype)
        full[alive] = array
        return full

    def restore(values: np.ndarray) -> np.ndarray:
        values = values.astype(problem.values.dtype, copy=False)
        if exact and values is not problem.values:
            np.copyto(values, problem.values, where=~problem.missing)
        return all_bands(values)

    steps = method_for(settings)(problem, settings)
    solution = yield from relay(steps, lambda step: step._replace(estimate=lambda: restore(step.estimate())))
    return replace(
        solution,
        values=restore(solution.values),
        sigma=all_bands(np.asarray(solution.sigma)) if np.ndim(solution.sigma) else solution.sigma,
        coefficients=None if solution.coefficients is None else all_bands(solution.coefficients),
        uncertainty=None if solution.uncertainty is None else all_bands(solution.uncertainty),
    )


def _gather(
    output: np.ndarray,
    solutions: dict[tuple[int, ...], Solution],
    filled: dict[tuple[int, ...], int],
    layout: Layout,
    settings: Settings,
) -> Reconstruction:
    slowest = max(solutions.values(), key=lambda solution: solution.iterations)

    def stacked(pick: Callable[[Solution], np.ndarray | None], banded: bool = True) -> np.ndarray | None:
        """The planes' arrays with their axes in the data's order; None if they have none, or differ in shape."""
        parts = {index: part for index, solution in solutions.items() if (part := pick(solution)) is not None}
        if len({part.shape for part in parts.values()}) != 1:
            return None
        first = next(iter(parts.values()))
        if prod(layout.batch_shape) == 1:
            stack = first.reshape(layout.batch_shape + first.shape)
        else:
            stack = np.full(layout.batch_shape + first.shape, np.nan, first.dtype)
            for index, part in parts.items():
                stack[index] = part
        band_axes = [layout.channel_axis] if banded and layout.channel_axis is not None else []
        if banded and not band_axes:
            stack = stack.squeeze(len(layout.batch_axes))
        order = np.argsort([*layout.batch_axes, *band_axes, *layout.axes])
        return stack.transpose(*order, *range(len(order), stack.ndim))

    variances = np.ma.masked_invalid([np.broadcast_to(s.sigma, layout.bands) for s in solutions.values()]) ** 2
    sigma = np.sqrt(variances.mean(axis=0)).filled(np.nan) if len(solutions) > 1 else np.atleast_1d(slowest.sigma)
    rated = [(s.estimated_rmse, filled[index]) for index, s in solutions.items() if s.estimated_rmse is not None]
    errors, counts = np.transpose(rated) if rated else (np.zeros(0), np.zeros(0))
    blends = [solution.blend for solution in solutions.values() if solution.blend]
    names = dict.fromkeys(name for blend in blends for name in blend)
    return Reconstruction(
        data=output,
        settings=settings,
        converged=all(solution.converged for solution in solutions.values()),
        iterations=slowest.iterations,
        history=tuple(slowest.history),
        sigma=float(np.nanmax(sigma)) if np.nanmax(sigma) == np.nanmin(sigma) else sigma,
        coefficients=stacked(lambda solution: solution.coefficients),
        weights=stacked(lambda solution: solution.weights, banded=False),
        levels=slowest.levels,
        estimated_rmse=float(np.sqrt(np.average(errors**2, weights=counts))) if counts.any() else None,
        uncertainty=stacked(lambda solution: solution.uncertainty),
        blend={name: sum(blend.get(name, 0.0) for blend in blends) / len(blends) for name in names} or None,
    )


def _warn(result: Reconstruction, empty_planes: int, empty_bands: int) -> None:
    outside = 4  # this function, `run`, the public function, its caller
    for count, what in ((empty_planes, "plane"), (empty_bands, "band")):
        if count:
            message = f"{count} {what}(s) are wholly missing, with no observed sample, and are left as NaN."
            warnings.warn(message, stacklevel=outside)
    if not result.converged:
        message = f"The solver did not converge in {result.iterations} iterations; raise max_iter."
        warnings.warn(message, ConvergenceWarning, stacklevel=outside)
