import numpy as np
import pytest
from skimage import metrics

from napari_wl1.core._scores.metrics import psnr, rmse, ssim


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    truth = rng.integers(20, 200, (40, 50, 3)).astype(np.uint8)
    return truth, (truth + rng.integers(-9, 10, truth.shape)).astype(np.uint8)


def test_eight_bit_scores_equal_scikit_images(pair):
    assert psnr(*pair) == pytest.approx(metrics.peak_signal_noise_ratio(*pair))
    assert rmse(*pair) == pytest.approx(metrics.mean_squared_error(*pair) ** 0.5)
    assert ssim(*pair, axes=(0, 1)) == pytest.approx(metrics.structural_similarity(*pair, channel_axis=-1))


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e7)])
def test_psnr_of_other_data_takes_the_range_as_its_peak(pair, scale, offset):
    truth, estimate = (array * float(scale) + offset for array in pair)
    assert psnr(truth, estimate) == pytest.approx(metrics.peak_signal_noise_ratio(*pair, data_range=np.ptp(pair[0])))


def test_unknown_truth_is_left_out_but_an_unfilled_estimate_is_not():
    assert rmse([1.0, np.nan, 1.0], [2.0, 50.0, 0.0]) == 1
    assert rmse(np.ma.masked_equal([1, 9, 1], 9), [2, 50, 0]) == 1
    assert np.isnan(rmse([1.0, 1.0], [1.0, np.nan]))


def test_edge_cases():
    assert psnr([1, 2], [1, 2]) == np.inf
    assert rmse([0j], [3 + 4j]) == 5
    signal = np.sin(np.arange(50.0))[None]
    assert ssim(signal, signal) == pytest.approx(1)
    with pytest.raises(ValueError, match="must be the same"):
        rmse(np.ones((2, 3)), np.ones(3))
