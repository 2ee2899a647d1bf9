from itertools import combinations

import numpy as np
import pytest
import pywt

from napari_wl1.trees import Tree, k_tree, random_closed_tree, theta, tree_norm

pytestmark = pytest.mark.filterwarnings("ignore:Level value")


def squared_basis(tree, wavelet):
    """|Ψ|² of every node, one a row, from PyWavelets."""
    _, slices = pywt.coeffs_to_array(pywt.wavedecn(np.zeros(tree.shape), wavelet, "periodization", tree.levels))
    impulses = np.eye(np.prod(tree.shape)).reshape(-1, *tree.shape)
    atoms = [pywt.waverecn(pywt.array_to_coeffs(one, slices), wavelet, "periodization").ravel() for one in impulses]
    return np.square(atoms) * len(atoms)


@pytest.mark.parametrize("wavelet", ["haar", "db3", "coif1"])
@pytest.mark.parametrize("tree", [Tree(64), Tree(48, 3), Tree((8, 16)), Tree((4, 4, 8))], ids=str)
def test_quantities_match_their_definitions_and_the_papers_bound(tree, wavelet):
    squares = squared_basis(tree, wavelet)
    assert theta(tree, wavelet) ** 2 == pytest.approx(squares.max())
    for size in (1, 7, 30):
        nodes = random_closed_tree(tree, size, rng=size)
        norm = tree_norm(tree, nodes, wavelet)
        assert norm == pytest.approx(squares[nodes.ravel()].sum(axis=0).max())
        assert norm - 1e-9 <= k_tree(tree, size, wavelet) <= theta(tree, wavelet) ** 2 * size + 1e-9


@pytest.mark.parametrize("wavelet", ["haar", "db2"])
@pytest.mark.parametrize("tree", [Tree(16), Tree(12, 2), Tree((4, 4)), Tree((2, 2, 2))], ids=str)
def test_k_tree_equals_brute_force(tree, wavelet):
    squares = squared_basis(tree, wavelet)
    parents = [np.ravel_multi_index(tree.parent(node) or node, tree.shape) for node in np.ndindex(tree.shape)]
    for size in range(1, 8):
        subsets = combinations(range(len(squares)), size)
        closed = (list(nodes) for nodes in subsets if all(parents[node] in nodes for node in nodes))
        best = max(squares[nodes].sum(axis=0).max() for nodes in closed)
        assert k_tree(tree, size, wavelet) == pytest.approx(best)


def test_k_tree_runs_from_nothing_to_the_number_of_samples():
    assert k_tree(Tree((64, 64)), 0) == 0
    assert k_tree(Tree((64, 64)), 10**9) == 64 * 64
    assert k_tree(Tree(32), 99, "db3") == pytest.approx(32)


def test_refusals():
    with pytest.raises(ValueError, match="too large a search"):
        k_tree(Tree((512, 512)), 90, "db3")
    with pytest.raises(ValueError, match="negative"):
        k_tree(Tree(8), -1)
    with pytest.raises(ValueError, match="not orthogonal"):
        theta(Tree(8), "bior2.2")
