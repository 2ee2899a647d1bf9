import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_wl1.core._paper.wavelets import synthesise
from napari_wl1.core._trees.analysis import Analysis, band_magnitudes, viewing_domain


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.sampled_from([(64,), (101,), (32, 32), (3, 64), (5, 20, 24)]),
    st.sampled_from(["haar", "db2", "db3"]),
    st.integers(0, 10**6),
)
def test_a_node_covers_the_samples_on_which_its_function_is_not_zero(shape, wavelet, number):
    domain = viewing_domain(shape)
    impulse = np.zeros(domain.shape)
    node = np.unravel_index(number % impulse.size, domain.shape)
    impulse[node] = 1
    covered = np.zeros(shape, bool)
    for box in Analysis(domain, wavelet, impulse, impulse).covered(node):
        covered[box] = True
    np.testing.assert_array_equal(covered, synthesise(impulse[None], wavelet, domain.levels)[0][domain.inner] != 0)


def test_neither_the_offset_nor_a_gap_reaches_the_magnitudes():
    band = np.array([1e7 + 1j, 1e7 - 1j, np.nan, 1e7])
    assert band_magnitudes(band, viewing_domain((4,)), "haar") == pytest.approx([0, 0, np.sqrt(2), 0])
