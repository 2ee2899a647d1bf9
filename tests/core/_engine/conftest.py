from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from napari_wl1.core._contract.problem import Solution
from napari_wl1.core._contract.steps import Step
from napari_wl1.core._engine import plane
from napari_wl1.core._engine.tiling import grid


@pytest.fixture
def tiles_of(monkeypatch):
    """Call it with a number of samples to tile every larger plane."""

    def limit(samples):
        monkeypatch.setattr(grid, "TILE_SAMPLES", samples)
        monkeypatch.setattr(grid, "WHOLE_BYTES", 0)

    return limit


@pytest.fixture
def local_method(monkeypatch):
    """Swap in a method that sees only three samples far, and list the calls that it gets."""
    calls = []

    def solve(problem, settings, choices=None):
        calls.append((problem, choices))
        seen = np.broadcast_to(~problem.missing, problem.values.shape)
        size = (1, *[7] * (seen.ndim - 1))
        weight = uniform_filter(seen.astype(float), size)
        values = uniform_filter(problem.values, size) / np.maximum(weight, 1e-3)
        yield Step(0.5, "Averaging", values.copy)
        return Solution(
            values,
            converged=settings.max_iter is None,
            iterations=1,
            sigma=0.25,
            estimated_rmse=0.5,
            uncertainty=np.where(seen, 0, 0.5).astype(values.real.dtype),
            blend={"mean": 1.0},
            choices=choices or f"choices {len(calls)}",
        )

    monkeypatch.setattr(plane, "method_for", lambda frame: SimpleNamespace(solve=solve))
    return calls
