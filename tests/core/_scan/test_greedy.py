import numpy as np
import pytest

from napari_wl1.core._contract.steps import finish
from napari_wl1.core._scan.difficulty import metric_of, structure_tensor
from napari_wl1.core._scan.greedy import Coverage, choose


def round_metric(shape):
    return metric_of(np.zeros((3, *shape), np.float32), 1.0)


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_is_nearly_the_best_by_the_models_definition(seed):
    rng, shape = np.random.default_rng(seed), (1, 16, 16)
    known, difficulty = rng.random(shape) < 0.2, rng.uniform(0.5, 2, shape)
    places = np.argwhere(np.ones(shape))
    terms = 1 / (np.sum((places[:, None] - places) ** 2, axis=-1) + 1e-3) ** 2
    nearness, weights = terms[known.ravel()].sum(axis=0), (difficulty * ~known).ravel()
    falls = (nearness**-0.5 - (nearness + terms) ** -0.5) @ weights
    chosen = finish(choose(difficulty, Coverage.of(known, round_metric(shape), 8), ~known, 1))
    assert falls[chosen.ravel()].item() > 0.8 * falls.max()


def test_steps_across_a_ripple_are_longest_in_its_metric():
    direction = np.array([0.48, 0.6, 0.64])
    ripple = np.sin(np.tensordot(0.3 * direction, np.indices((16, 16, 16)), 1)).astype(np.float32)
    xx, xy, yy, xz, yz, zz = metric_of(structure_tensor(ripple[None], range(3), 2.0), 2.0)[:, 8, 8, 8]
    lengths, axes = np.linalg.eigh([[zz, yz / 2, xz / 2], [yz / 2, yy, xy / 2], [xz / 2, xy / 2, xx]])
    assert lengths.prod() == pytest.approx(1, rel=1e-3)
    assert abs(axes[:, -1] @ direction) > 0.99
