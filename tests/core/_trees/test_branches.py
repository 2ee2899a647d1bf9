from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.core._trees.analysis import Analysis, viewing_domain
from napari_wl1.core._trees.branches import Significant, cell_around, typical_place


def significant(shape, seed, share):
    domain = viewing_domain(shape)
    magnitudes = np.random.default_rng(seed).random(domain.shape)
    return Significant(Analysis(domain, "haar", magnitudes, magnitudes), 1 - share)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from([(2,), (64,), (101,), (32, 32), (3, 40), (5, 12, 20)]), st.integers(0, 999), st.integers(7, 40))
def test_a_cells_tree_has_every_significant_node_in_it_and_no_links_cross(shape, seed, most):
    found = significant(shape, seed, 0.03 + seed % 3 / 10)
    analysis, tree = found.analysis, found.analysis.tree
    cell = cell_around([found], np.unravel_index(seed % np.prod(shape), shape), most)
    inside = np.zeros(tree.shape, bool)
    for node in map(tuple, np.argwhere(analysis.magnitudes > found.threshold)):
        for box in analysis.covered(node):  # A Haar function covers exactly its cell.
            is_within = all(a.start <= b.start and b.stop <= a.stop for a, b in zip(cell.box, box, strict=True))
            inside[node] = is_within and analysis.cell_side(tree.level(node)) <= cell.side
    assert inside.sum() <= most
    nodes, levels, _, parents, places = found.branches(cell, most)
    assert sorted(nodes.tolist()) == np.argwhere(tree.closure(inside)).tolist()
    assert [tuple(node) for node in nodes[parents]] == [tree.parent(node) or tuple(node) for node in nodes]
    assert ((places > 0) & (places < 1)).all()
    for a, b in combinations(range(len(nodes)), 2):
        if levels[a] == levels[b]:
            assert places[a] != places[b]
            assert (places[a] - places[b]) * (places[parents[a]] - places[parents[b]]) >= 0
    assert found.closed_share == pytest.approx(tree.closed_share(analysis.magnitudes > found.threshold))


def test_the_first_part_shown_is_typical_and_not_the_most_closed():
    found = significant((256, 256), 0, 0.5)
    classes = found.branches(cell_around([found], typical_place([found], 40, [None, None]), 40), 40).classes
    assert np.count_nonzero(classes) > 30
    assert np.mean(classes[classes > 0] == 2) == pytest.approx(0.5, abs=0.1)
    assert typical_place([found], 40, [77, None])[0] == 77


def test_nothing_significant_gives_an_empty_tree():
    found = significant((16, 16), 0, 0)
    assert not len(found.branches(cell_around([found], typical_place([found], 5, [None, None]), 5), 5).nodes)
