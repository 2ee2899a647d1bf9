"""The compiled iteration against NumPy, in every order in which its tasks are scheduled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from napari_wl1.core._machine.threads import limit_threads
from napari_wl1.core._paper import program as programs
from napari_wl1.core._paper.kernels.memory import UNSEEN
from napari_wl1.core._paper.program import Program
from napari_wl1.core._paper.shrinkage import Fidelity
from napari_wl1.core._paper.splitting import Splitting
from napari_wl1.core._paper.wavelets import Pyramid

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


def iterate(program, start, samples, weights, fidelity):
    splitting = Splitting(program, start.copy(), samples, weights, fidelity)
    splitting.restart(0.5)
    splitting.advance(2)
    splitting.restart(0.2)
    splitting.advance(1)
    splitting.advance(2)
    return splitting.bounds(), splitting.finish()


def iterate_in_numpy(program, start, samples, weights, fidelity):
    def analyse(values):
        return program.analyse(values).reshape(program.bands, -1)

    def clip(state, step):
        return state * np.minimum(1, step * weights / np.maximum(np.linalg.norm(state, axis=0), 1e-30))

    result, old_step, per_band = analyse(start), 0.5, (-1, *[1] * (start.ndim - 1))
    for step, count in [(0.5, 2), (0.2, 3)]:
        anchor = result + clip(result, old_step) * (step / old_step - 1)
        for age in range(count):
            state = (anchor + age * result) / (age + 1)
            reflected = state - 2 * clip(state, step)
            misfit = np.where(samples < UNSEEN, program.synthesise(reflected) - samples, 0)
            if fidelity.radii is None:
                misfit *= (step / (step + fidelity.thresholds)).reshape(per_band)
            else:
                lengths = np.linalg.norm(misfit.reshape(len(misfit), -1), axis=1)
                misfit *= np.maximum(0, 1 - fidelity.radii / lengths).reshape(per_band)
            result = reflected - 2 * analyse(misfit)
    violation = np.max(np.linalg.norm(analyse(misfit / step), axis=0) / weights) - 1
    return reflected - analyse(misfit), violation


@pytest.mark.parametrize("bounded", [False, True])
@pytest.mark.parametrize("name", GEOMETRIES)
def test_iterations_match_numpy(name, bounded):
    program, start, samples, weights = problem(name)
    levels = np.arange(program.bands) / 3
    fidelity = Fidelity(0 * levels, 1 + levels) if bounded else Fidelity(levels)
    bounds, coefficients = iterate(program, start, samples, weights, fidelity)
    expected, violation = iterate_in_numpy(program, start, samples, weights, fidelity)
    assert_allclose(coefficients, expected, atol=1e-10)
    assert bounds.violation == pytest.approx(violation)
    if bounded:
        assert bounds.upper == pytest.approx(weights @ np.linalg.norm(expected, axis=0))


@pytest.mark.parametrize("name", ["wavefront", "wavefront, long filter"])
def test_large_images_are_scheduled_as_a_wavefront(name):
    schedule = problem(name)[0].iteration
    chains = np.split(schedule.tasks["kind"], schedule.chains[1:-1])
    assert any(len(set(kinds)) == 3 for kinds in chains)


@pytest.mark.parametrize("patience", [programs.PATIENCE, None])
@pytest.mark.parametrize("name", ["colour", "many bands", "framelets", "wavefront"])
def test_the_result_does_not_depend_on_the_threads_even_if_they_are_late_or_leave(name, patience, monkeypatch):
    program, start, samples, weights = problem(name, np.float32)
    fidelity = Fidelity(np.zeros(program.bands), np.ones(1) if program.bands > 1 else None)
    with limit_threads(1):
        alone = iterate(program, start, samples, weights, fidelity)
    monkeypatch.setattr(programs, "thread_count", lambda: 5)
    monkeypatch.setattr(programs, "SHARED_SIZE", 1)
    monkeypatch.setattr(programs, "PATIENCE", patience or 1 - program.bands * program.size)
    together = iterate(program, start, samples, weights, fidelity)
    assert together[0] == alone[0]
    assert np.array_equal(together[1], alone[1])
