from math import prod

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.core._paper.domain import Domain, widest_gap

shapes = st.lists(st.integers(1, 40), min_size=1, max_size=3).map(tuple)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(shape=shapes, gap=st.sampled_from([1, 4, 32]))
def test_any_shape_gets_a_pyramid_with_a_margin(shape, gap):
    domain = Domain.of(shape, gap=gap)
    assert domain.pyramid.levels >= 1
    assert all(whole >= size + min(size, 8) for whole, size in zip(domain.shape, shape, strict=True))
    values = np.random.default_rng(0).random((2, *shape))
    extended = domain.extend(values)
    assert extended.shape == (2, *domain.shape)
    assert np.array_equal(extended[:, *domain.inner], values)


def test_the_extension_of_a_ramp_has_no_jump_at_either_edge():
    extended = Domain.of((100,)).extend(np.arange(100.0))
    assert extended[100] == 99
    assert extended[-1] == 0


@pytest.mark.parametrize(
    ("shape", "gap", "growth"),
    [
        ((256, 256), 8, 1.3),
        ((1000, 1000), 16, 1.1),
        ((512, 512), 256, 2.3),
        ((5, 512, 512), 64, 5),
        ((64,) * 3, 4, 1.5),
    ],
)
def test_the_depth_spans_the_gaps_at_a_bounded_cost(shape, gap, growth):
    domain = Domain.of(shape, gap=gap)
    assert 2**domain.levels >= gap
    assert prod(domain.shape) <= growth * prod(shape)


def test_the_widest_gap_is_that_of_the_worst_band_with_samples():
    missing = np.zeros((3, 70, 65), bool)
    assert widest_gap(missing) == 1
    missing[0, 5, 5] = missing[2] = True
    assert widest_gap(missing) == 2
    missing[1, 10:50, 12:55] = True
    assert widest_gap(missing) == 32


def test_impossible_depths_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match="levels=2 or fewer"):
        Domain.of((100, 64), levels=3, periodic=True)
    with pytest.raises(ValueError, match="Leave periodic out"):
        Domain.of((13,), periodic=True)
    with pytest.raises(ValueError, match="at most 7"):
        Domain.of((64,), levels=40)
    assert Domain.of((100, 64), periodic=True).levels == 2
