import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from napari_wl1.core._contract.options import Options
from napari_wl1.core._paper.compiled.program import program_for
from napari_wl1.core._paper.frames.haar_framelet import HaarFramelets
from napari_wl1.core._paper.pyramid import Pyramid
from napari_wl1.core._paper.wavelets import analyse, synthesise

OFFERED = [name for family in ("haar", "db", "sym", "coif") for name in pywt.wavelist(family)]


@pytest.mark.parametrize("wavelet", OFFERED)
def test_every_offered_wavelet_matches_pywavelets_and_has_its_adjoint(wavelet, pywt_packed):
    rng = np.random.default_rng(0)
    for shape, levels in [((208,), 4), ((24, 136), 3), ((4, 12, 20), 2), ((8,), 3)]:
        x, y = rng.standard_normal((2, 1, *shape))
        packed = analyse(x, wavelet, levels)
        assert_allclose(packed, pywt_packed(x, wavelet, levels), atol=1e-11)
        assert np.vdot(packed, y) == pytest.approx(np.vdot(x, synthesise(y, wavelet, levels)), abs=1e-10)
        assert_allclose(synthesise(packed, wavelet, levels), x, atol=1e-8)  # the symlets' tables have ten digits


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    sizes=st.lists(st.integers(1, 9), min_size=1, max_size=3),
    levels=st.integers(1, 3),
    bands=st.sampled_from([1, 3, 9]),
    wavelet=st.sampled_from(["haar", "db2", "db3", "coif4"]),
    dtype=st.sampled_from([np.float32, np.float64, np.complex64]),
)
def test_any_shape_and_type_matches_pywavelets(sizes, levels, bands, wavelet, dtype, pywt_packed):
    real, imaginary = np.random.default_rng(0).standard_normal((2, bands, *(size << levels for size in sizes)))
    values = (real + 1j * imaginary if dtype == np.complex64 else real).astype(dtype)
    values.flags.writeable = False
    packed = analyse(values, wavelet, levels)
    assert packed.dtype == dtype
    assert_allclose(packed, pywt_packed(values, wavelet, levels), atol=2e-5)
    assert_allclose(synthesise(packed, wavelet, levels), values, atol=2e-5)


@pytest.mark.parametrize("shape", [(2, 32), (32, 4), (2, 16, 48), (16, 2, 8), (16, 16, 2)])
def test_a_thin_axis_stops_at_one_sample_and_the_basis_stays_orthonormal(shape):
    values = np.random.default_rng(0).standard_normal((2, *shape))
    expected, pyramid = values.copy(), Pyramid(shape, 4)
    for depth in range(4):
        block = expected[:, *map(slice, pyramid.shape_at(depth))]
        for axis in np.flatnonzero(np.array(block.shape[1:]) > 1) + 1:
            block[...] = np.concatenate(pywt.dwt(block, "db2", "periodization", axis), axis)
    assert_allclose(analyse(values, "db2", 4), expected, atol=1e-12)
    assert_allclose(synthesise(expected, "db2", 4), values, atol=1e-12)
    covered = np.zeros(shape)
    for subband in pyramid.subbands:
        covered[subband.slices] += 1
    assert (covered == 1).all()


def test_subbands_lie_where_pywavelets_packs_them():
    _, (scaling, *levels) = pywt.coeffs_to_array(pywt.wavedecn(np.zeros((8, 16, 24)), "haar", "periodization", 3))
    index = np.arange(8 * 16 * 24).reshape(8, 16, 24)
    subbands = Pyramid(index.shape, 3).subbands
    assert len(subbands) == 22
    for subband in subbands:
        theirs = scaling if subband.is_scaling else levels[subband.level][subband.key]
        assert np.array_equal(index[subband.slices], index[theirs])


def test_a_shape_that_cannot_be_halved_is_refused():
    with pytest.raises(ValueError, match="halved 2 times"):
        Pyramid((16, 12), 3)


@pytest.mark.parametrize(
    ("shape", "patch_size", "levels"),
    [((64,), 8, 6), ((40,), 16, 3), ((4,), 8, 2), ((8, 12), 4, 2), ((4, 4, 6), 2, 1)],
)
def test_framelets_are_the_papers_and_a_parseval_frame(shape, patch_size, levels, framelet_matrix):
    rng = np.random.default_rng(0)
    values, matrix = rng.standard_normal((2, *shape)), framelet_matrix(shape, patch_size, levels)
    frame = HaarFramelets(Options(patch_size=patch_size, periodic=True), shape, levels, 1)
    matrix = matrix.reshape(-1, frame.atoms, matrix.shape[1]).swapaxes(0, 1).reshape(matrix.shape)
    coefficients = frame.analyse(values)
    assert_allclose(coefficients, values.reshape(2, -1) @ matrix.T, atol=1e-12)
    assert np.sum(coefficients**2) == pytest.approx(np.sum(values**2))
    assert_allclose(frame.synthesise(coefficients), values, atol=1e-12)
    other = rng.standard_normal(coefficients.shape)
    assert_allclose(frame.synthesise(other).reshape(2, -1), other @ matrix, atol=1e-12)


def test_the_bands_of_a_volume_share_no_working_memory():
    """Threads take different bands through different levels at once, so no two levels may overlap."""
    bands = 9
    stages = program_for(bands, Pyramid((32, 32, 8), 3), "db3").stages
    starts = stages["between"]
    assert (starts[1:] >= (starts + bands * stages["depth"] * stages["height"] * stages["width"])[:-1]).all()
