from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from napari_wl1 import random_mask
from napari_wl1.core._simulation.masks import PATTERNS, grow


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(5, 30), min_size=1, max_size=3), st.floats(0.2, 1), st.sampled_from(["pixels", "blocks"]))
def test_the_share_is_exact(shape, keep, pattern):
    missing = random_mask(shape, keep, pattern=pattern)
    assert missing.shape == tuple(shape)
    assert np.count_nonzero(~missing) == round(keep * prod(shape))


def test_every_pixel_is_as_likely_to_be_kept():
    kept = np.mean(~random_mask((4000, 10), 0.3, axes=[1]), axis=0)
    np.testing.assert_allclose(kept, 0.3, atol=0.03)


def test_lines_are_whole_rows():
    missing = random_mask((40, 30), 0.25, pattern="lines")
    assert (missing == missing[:, :1]).all()
    assert np.count_nonzero(~missing[:, 0]) == 10


def test_a_grid_is_evenly_spaced():
    rows, columns = np.nonzero(~random_mask((64, 48), 1 / 16, pattern="grid"))
    assert set(np.diff(np.unique(rows))) == set(np.diff(np.unique(columns))) == {4}
    assert len(rows) == 64 * 48 // 16
    assert np.mean(~random_mask((256, 256), 0.15, pattern="grid")) == pytest.approx(0.15, abs=0.001)


def test_blocks_have_their_size():
    missing = random_mask((200, 200), 0.9, pattern="blocks", block_size=10)
    assert ndimage.binary_opening(missing, np.ones((10, 10))).sum() > 0.8 * missing.sum()


@pytest.mark.parametrize("pattern", PATTERNS)
def test_seeds_repeat_and_planes_differ(pattern):
    missing = random_mask((6, 32, 32), 0.25, pattern=pattern, axes=(1, 2), rng=3)
    assert np.array_equal(missing, random_mask((6, 32, 32), 0.25, pattern=pattern, axes=(1, 2), rng=3))
    assert (missing.sum(axis=(1, 2)) == 768).all()
    assert (missing != missing[0]).any()


def test_growing_stays_in_its_plane():
    missing = np.zeros((2, 7, 7), bool)
    missing[0, 3, 3] = True
    assert grow(missing, 2, (1, 2)).sum(axis=(1, 2)).tolist() == [25, 0]


@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        ((8, 8), {"keep": 15}, "0.15"),
        ((8, 8), {"keep": 0.001}, "no sample"),
        ((8, 0), {}, "at least 1"),
        ((1, 64), {"pattern": "lines"}, "no scan lines"),
        ((8, 8), {"pattern": "stars"}, "one of"),
        ((8, 8), {"block_size": 4}, "no effect"),
    ],
)
def test_bad_options_are_explained(shape, options, cause):
    with pytest.raises(ValueError, match=cause):
        random_mask(shape, **options)
