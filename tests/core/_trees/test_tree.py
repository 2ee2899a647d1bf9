import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.core._paper.wavelets import synthesise
from napari_wl1.core._trees.tree import at_parents, level_map
from napari_wl1.trees import Tree

TREES = [Tree(16), Tree(24, 2), Tree((8, 8)), Tree((8, 24), 2), Tree((4, 8, 4)), Tree((2, 2))]
THIN = [Tree((1, 16)), Tree((2, 24), 3), Tree((2, 8, 16), 4), Tree((16, 4), 4)]


def haar_atom(tree, node):
    _, slices = pywt.coeffs_to_array(pywt.wavedecn(np.zeros(tree.shape), "haar", "periodization", tree.levels))
    packed = np.zeros(tree.shape)
    packed[node] = 1
    return pywt.waverecn(pywt.array_to_coeffs(packed, slices), "haar", "periodization")


@pytest.mark.parametrize("tree", TREES, ids=str)
def test_a_parent_is_the_next_coarser_haar_function_over_its_child(tree):
    for node in np.ndindex(tree.shape):
        support = haar_atom(tree, node) != 0
        assert support.sum() == 2 ** (len(tree.shape) * (tree.levels - max(tree.level(node) - 1, 0)))
        if (parent := tree.parent(node)) is not None:
            assert (haar_atom(tree, parent) != 0)[support].all()
            assert tree.level(parent) == tree.level(node) - 1
        assert len(tree.ancestors(node)) == tree.level(node) == level_map(tree)[node]


@pytest.mark.parametrize("tree", THIN, ids=str)
def test_along_a_thin_axis_a_parent_still_covers_its_child(tree):
    atoms = synthesise(np.eye(np.prod(tree.shape)).reshape(-1, *tree.shape), "haar", tree.levels)
    supports = dict(zip(np.ndindex(tree.shape), atoms != 0, strict=True))
    for node, support in supports.items():
        assert len(tree.ancestors(node)) == tree.level(node) == level_map(tree)[node]
        assert all(supports[ancestor][support].all() for ancestor in tree.ancestors(node))


@pytest.mark.parametrize("tree", TREES + THIN, ids=str)
def test_children_and_parents_agree(tree):
    nodes = list(np.ndindex(tree.shape))
    parents = {node: tree.parent(node) for node in nodes}
    numbers = np.arange(len(nodes)).reshape(tree.shape)
    for node in nodes:
        assert tree.children(node) == [child for child in nodes if parents[child] == node]
        assert at_parents(tree, numbers)[node] == numbers[parents[node] or node]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.sampled_from(TREES + THIN), st.integers(0, 999), st.floats(0, 0.5))
def test_closure_adds_exactly_the_ancestors(tree, seed, density):
    nodes = np.random.default_rng(seed).random(tree.shape) < density
    members = {tuple(node) for node in np.argwhere(nodes)}
    wanted = members.union(*(tree.ancestors(node) for node in members))
    closure = tree.closure(nodes)
    assert {tuple(node) for node in np.argwhere(closure)} == wanted
    assert tree.is_closed(closure)
    assert tree.is_closed(nodes) == (wanted == members)
    attached = [tree.parent(node) in members | {None} for node in members]
    assert tree.closed_share(nodes) == pytest.approx(np.mean(attached) if members else 1)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Tree(13), ValueError, "halved 0 times"),
        (lambda: Tree(24, 4), ValueError, "halved 3 times"),
        (lambda: Tree(8, 0), ValueError, "at least 1"),
        (lambda: Tree((2, 2, 2, 2)), ValueError, "one to three axes"),
        (lambda: Tree(8).parent(8), ValueError, "not a node"),
        (lambda: Tree((8, 8)).children(3), ValueError, "not a node"),
        (lambda: Tree(8).closure(np.ones(8)), TypeError, "boolean"),
        (lambda: Tree(8).is_closed(np.ones(4, bool)), ValueError, "shape"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
