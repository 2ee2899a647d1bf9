"""The compiled iteration against NumPy, in every order in which its tasks are scheduled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from napari_wl1.core._machine.threads import limit_threads
from napari_wl1.core._paper.compiled import program as programs
from napari_wl1.core._paper.compiled.fused import FusedIteration
from napari_wl1.core._paper.compiled.program import Program
from napari_wl1.core._paper.duality import bound
from napari_wl1.core._paper.fidelity import NoiseBall, Penalty
from napari_wl1.core._paper.iteration import UNSEEN, Iteration
from napari_wl1.core._paper.pyramid import Pyramid

GEOMETRIES = {
    "signal": (1, (72,), 3, "db2", 1),
    "colour": (3, (40, 72), 3, "db3", 1),
    "many bands": (10, (24, 40), 2, "db2", 1),
    "volume": (2, (4, 24, 40), 3, "db2", 1),
    "framelets": (2, (16, 24), 2, "haar", 4),
    "wavefront": (1, (520, 1040), 3, "db2", 1),
    "wavefront, long filter": (2, (832, 416), 2, "coif7", 1),
}


def problem(name, dtype=float):
    bands, shape, levels, wavelet, patch_size = GEOMETRIES[name]
    rng, program = np.random.default_rng(0), Program(bands, Pyramid(shape, levels), wavelet, patch_size)
    start, samples = rng.standard_normal((2, bands, *shape)).astype(dtype)
    samples[rng.random(samples.shape) < 0.6] = UNSEEN
    return program, start, samples, rng.uniform(0.5, 2, program.size).astype(dtype)


def iterate(program, start, samples, weights, fidelity, kind=FusedIteration):
    iteration = kind(program, weights, fidelity, samples, start.copy())
    iteration.restart(0.5)
    iteration.advance(2)
    iteration.restart(0.2)
    iteration.advance(1)
    iteration.advance(2)
    return bound(iteration, 0.55), iteration.primal()


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("name", GEOMETRIES)
def test_the_compiled_loop_takes_the_steps_of_the_plain_iteration(name, bounded):
    program, *arrays = problem(name)
    levels = np.arange(program.bands) / 3
    fidelity = NoiseBall(1 + levels) if bounded else Penalty(levels)
    bounds, coefficients = iterate(program, *arrays, fidelity)
    expected_bounds, expected = iterate(program, *arrays, fidelity, Iteration)
    assert_allclose(coefficients, expected, atol=1e-10)
    assert_allclose(bounds, expected_bounds, rtol=1e-8)


@pytest.mark.parametrize("name", ["wavefront", "wavefront, long filter"])
def test_large_images_are_scheduled_as_a_wavefront(name):
    schedule = problem(name)[0].iteration
    chains = np.split(schedule.tasks["kind"], schedule.chains[1:-1])
    assert any(len(set(kinds)) == 3 for kinds in chains)


@pytest.mark.parametrize("patience", [programs.PATIENCE, None])
@pytest.mark.parametrize("name", ["colour", "many bands", "framelets", "wavefront"])
def test_the_result_does_not_depend_on_the_threads_even_if_they_are_late_or_leave(name, patience, monkeypatch):
    program, start, samples, weights = problem(name, np.float32)
    fidelity = NoiseBall(np.ones(1)) if program.bands > 1 else Penalty(np.zeros(1))
    with limit_threads(1):
        alone = iterate(program, start, samples, weights, fidelity)
    monkeypatch.setattr(programs, "thread_count", lambda: 5)
    monkeypatch.setattr(programs, "SHARED_SIZE", 1)
    monkeypatch.setattr(programs, "PATIENCE", patience or 1 - program.bands * program.size)
    together = iterate(program, start, samples, weights, fidelity)
    assert together[0] == alone[0]
    assert np.array_equal(together[1], alone[1])
