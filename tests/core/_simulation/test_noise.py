import numpy as np
import pytest

import napari_wl1 as wl1

RAMP = np.tile(np.linspace(0, 255, 400), (400, 1))


@pytest.mark.parametrize("data", [RAMP, RAMP.astype(np.uint8), RAMP * 1e-9, RAMP * (1 + 1j)])
def test_the_target_psnr_is_reached(data):
    assert wl1.psnr(data, wl1.add_noise(data, psnr=26)) == pytest.approx(26, abs=0.05)


def test_noise_is_seeded_unclipped_and_leaves_the_input_alone():
    data = np.zeros((50, 50), np.uint8)
    noisy = wl1.add_noise(data, sigma=5, rng=1)
    assert noisy.dtype == np.float32
    assert noisy.min() < 0
    assert not data.any()
    assert np.array_equal(noisy, wl1.add_noise(data, sigma=5, rng=1))
    assert not np.array_equal(noisy, wl1.add_noise(data, sigma=5, rng=2))


@pytest.mark.parametrize("level", [10.0, 500.0])
def test_poisson_gaussian_variance_grows_with_the_signal(level):
    noisy = wl1.add_noise(np.full(200_000, level), gain=3, sigma=4)
    assert noisy.mean() == pytest.approx(level, rel=0.01)
    assert noisy.var() == pytest.approx(3 * level + 16, rel=0.02)


@pytest.mark.parametrize("shape", [(900, 20), (900, 20, 3), (2, 900, 20)])
def test_stripes_offset_each_row(shape):
    noisy = wl1.add_noise(np.zeros(shape), stripes=2)
    assert not np.ptp(noisy, axis=shape.index(20)).any()
    assert noisy.std() == pytest.approx(2, rel=0.06)


def test_speckle_is_in_proportion_and_unbiased():
    noisy = wl1.add_noise(np.full((100_000, 2), [1.0, 50.0]), speckle=0.5)
    np.testing.assert_allclose([noisy.mean(axis=0), noisy.std(axis=0)], [[1, 50], [0.5, 25]], rtol=0.02)
    assert noisy.min() > 0


def test_salt_and_pepper_spoils_an_exact_share_and_spares_gaps():
    data = np.r_[0, 1, np.nan, np.full(9998, 0.5)]
    noisy = wl1.add_noise(data, salt_pepper=0.1)
    assert np.isnan(noisy[2])
    assert 998 <= np.isin(noisy[3:], (0, 1)).sum() <= 1000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "how much"),
        ({"sigma": 1, "psnr": 20}, "only one"),
        ({"sigma": -1}, "not negative"),
        ({"psnr": np.nan}, "finite"),
        ({"gain": 1}, "0 or more"),
        ({"salt_pepper": 5}, "share"),
        ({"stripes": 1}, "need an image"),
        ({"speckle": -1}, "not negative"),
    ],
)
def test_bad_options_are_explained(options, cause):
    with pytest.raises(ValueError, match=cause):
        wl1.add_noise([-1.0, 1.0], **options)
