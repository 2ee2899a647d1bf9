import numpy as np
import pytest
import pywt

from napari_wl1.core._trees.tree import level_map
from napari_wl1.trees import Tree, random_closed_tree, random_signal


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize("tree", [Tree(512), Tree((16, 48), 3), Tree((8, 8, 8))], ids=str)
def test_pywavelets_finds_the_closed_tree_in_the_signal(tree):
    signal, coefficients = random_signal(tree, 90, wavelet="db2", rng=1)
    found, _ = pywt.coeffs_to_array(pywt.wavedecn(signal, "db2", "periodization", tree.levels))
    np.testing.assert_allclose(found, coefficients, atol=1e-9)
    assert np.count_nonzero(coefficients) == 90
    assert tree.is_closed(abs(found) > 1e-8)


def test_mean_and_spread_follow_the_level():
    tree = Tree((32, 32))
    _, default = random_signal(tree, 32 * 32)
    _, chosen = random_signal(tree, 32 * 32, mean=lambda level: -level, std=lambda level: 0.1 * level)
    for level in (4, 5):
        on_level = level_map(tree) == level
        assert (default[on_level].mean(), default[on_level].std()) == pytest.approx((2 ** (5 - level),) * 2, rel=0.2)
        assert (chosen[on_level].mean(), chosen[on_level].std()) == pytest.approx((-level, 0.1 * level), rel=0.2)


def test_seeds_repeat_and_sizes_are_checked():
    first, again, other = (random_closed_tree(Tree(64), 20, rng=seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    with pytest.raises(ValueError, match="64 nodes"):
        random_closed_tree(Tree(64), 65)
