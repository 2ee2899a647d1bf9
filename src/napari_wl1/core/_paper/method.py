"""Pose the paper's problem in normalised units, solve it, and give the answer in the user's."""

from collections.abc import Generator
from typing import Any

import numpy as np

from .._method import Problem, Solution, Step
from .._results import Record
from .._settings import Settings
from . import weights as weighting
from .domain import Domain, widest_gap
from .wavelets import analyse, synthesise


def solve(problem: Problem, settings: Settings, choices: Any = None) -> Generator[Step, None, Solution]:
    """Douglas–Rachford splitting in NumPy."""
    if settings.frame != "wavelet":
        raise ValueError("Haar framelets are not available yet.")
    values = problem.values
    seen = np.broadcast_to(~problem.missing, values.shape)
    axes = tuple(range(1, values.ndim))
    counts = np.maximum(seen.sum(axes, keepdims=True), 1)
    offsets = values.sum(axes, np.result_type(values, float), keepdims=True) / counts * settings.center
    scale = float(np.ptp((values - offsets)[seen].real)) or 1.0
    domain = Domain.of(values.shape[1:], settings.levels, settings.periodic, widest_gap(problem.missing))
    inner = (slice(None), *domain.inner)
    data = np.where(seen, (values - offsets) / scale, 0)
    if settings.sigma == "auto":
        from .._noise import band_sigma

        sigma = band_sigma(problem)
    else:
        sigma = np.broadcast_to(np.array(settings.sigma), len(values))
    radius = np.sqrt(np.sum(sigma**2 * counts.ravel())) / scale
    own = weighting.scale_weights(domain.pyramid, settings.alpha, values[0].size)
    name = settings.weights if isinstance(settings.weights, str) else ""
    weights = own if name in ("scale", "wavelet-reweighted") else np.ones_like(own) if name else np.array(settings.weights)
    state = analyse(domain.extend(data), settings.wavelet, domain.levels)
    history: list[Record] = []
    step = 0.05 / weights.max()
    for iteration in range(1, (settings.max_iter or 3000) + 1):
        norms = np.linalg.norm(state, axis=0)
        sparse = state * np.maximum(1 - step * weights / np.maximum(norms, 1e-30), 0)
        residual = synthesise(2 * sparse - state, settings.wavelet, domain.levels)
        image = residual[inner].copy()
        residual[...] = 0
        residual[inner] = (image - data) * seen
        if settings.lam:
            residual *= 1 / (1 + settings.lam * seen[0].sum() / (2 * np.sqrt(values[0].size) * scale * step))
        else:
            residual *= max(0, 1 - radius / max(np.linalg.norm(residual), 1e-30))
        image = (image - residual[inner]) * scale + offsets
        feasible = 2 * sparse - state - analyse(residual, settings.wavelet, domain.levels)
        state += 1.7 * (feasible - sparse)
        change = float(np.linalg.norm(feasible - sparse) / max(np.linalg.norm(state), 1e-30))
        if iteration % 10 == 1:
            history.append(Record(iteration, scale * float(np.sum(weights * np.linalg.norm(feasible, axis=0))), change))
            yield Step(iteration / (iteration + 200), "Solving", image.copy)
        if change < settings.tol / 3:
            break
    converged = change < settings.tol / 3
    return Solution(image, converged, iteration, history, sigma, feasible * scale, weights, domain.levels)
