import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, zoom
from skimage import data as images

import napari_wl1 as wl1
from napari_wl1.core._input.layout import pose
from napari_wl1.core._noise.fitting import fit_noise, fit_to_tile
from napari_wl1.core._noise.kinds import KINDS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PICTURE = gaussian_filter(images.camera() / 255, 0.8)[60:316:2, 150:406:2]
ROWS, COLUMNS = np.indices(PICTURE.shape)
SCENES = {
    "signal": np.sin(np.arange(8000) / 300) ** 2,
    "image": PICTURE,
    "volume": gaussian_filter(images.binary_blobs(28, 0.4, 3, rng=0).astype(float), 2),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def model_of(data, noise="auto"):
    return fit_noise(pose(data[None], None), noise)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize(
    ("kind", "options"),
    [("gaussian", {"sigma": 0.1}), ("poisson-gaussian", {"gain": 0.02}), ("multiplicative", {"speckle": 0.3})],
)
def test_each_kind_is_recognised_and_stabilised(scene, kind, options):
    clean = SCENES[scene] + 0.1
    data = wl1.add_noise(clean, **options)
    model = model_of(data)
    assert type(model.laws[0]) is KINDS[kind]
    assert model.unevenness is None
    assert model.sigma[0] == pytest.approx(rms(data - clean), rel=0.08)
    noise = (model.stabilise(data[None]) - model.stabilise(clean[None]))[0]
    assert [noise[part].std() for part in (clean < 0.4, clean > 0.7)] == pytest.approx([1, 1], rel=0.12)


@pytest.mark.parametrize("seed", range(6))
def test_shot_noise_is_found_on_a_few_small_cells(seed):
    rng = np.random.default_rng(seed)
    cells = sum(np.hypot(ROWS - y, COLUMNS - x) < 7 for y, x in rng.uniform(10, 118, (5, 2))) > 0
    data = 100 + 40.0 * rng.poisson(2 + 30 * gaussian_filter(cells * 1.0, 1))
    assert model_of(data).laws[0].gain == pytest.approx(40, rel=0.2)


@pytest.mark.parametrize("peak", [1e4, 1e8])
def test_shot_noise_over_a_wide_range(peak, rng):
    clean = peak / (1 + (np.hypot(ROWS - 64, COLUMNS - 64) / 3) ** 2) ** 2 + 0.5
    assert model_of(rng.poisson(clean).astype(float)).laws[0].gain == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize("looks", [1, 4])
def test_speckle_is_removed_without_bias(looks, rng):
    clean = PICTURE + 0.05
    data = clean * rng.gamma(looks, 1 / looks, clean.shape)
    result = wl1.denoise(data, effort="fast")
    assert rms(result - clean) < 0.9 * rms(wl1.denoise(data, noise="gaussian", effort="fast") - clean)
    for part in (clean < 0.2, clean > 0.6):
        assert result[part].mean() == pytest.approx(clean[part].mean(), rel=0.15)


@pytest.mark.parametrize(
    "octaves",
    [
        ((ROWS - 64) ** 2 + (COLUMNS - 64) ** 2) / 4096,
        1.0 * (COLUMNS > 77),
        1.0 * (ROWS > 40) + (ROWS > 40) * (COLUMNS < 60),
    ],
    ids=["smooth", "seam", "three sensors"],
)
@pytest.mark.parametrize("gaps", [0, 0.3])
def test_the_map_of_uneven_noise(octaves, gaps, rng):
    sigma = 0.03 * 2**octaves
    data = np.where(rng.random(sigma.shape) < gaps, np.nan, PICTURE + sigma * rng.standard_normal(sigma.shape))
    assert rms(np.log(model_of(data).deviation(PICTURE[None])[0] / sigma)) < 0.12 + gaps / 4


@pytest.mark.parametrize("sigma", [5, 10, 15])
def test_a_lawn_is_not_stronger_noise(sigma, rng):
    assert not model_of(images.camera()[::2, ::2] + sigma * rng.standard_normal((256, 256))).varies


def test_uneven_noise_is_removed_and_reported(rng):
    sigma = np.where(COLUMNS > 77, 0.1, 0.025)
    data = PICTURE + sigma * rng.standard_normal(sigma.shape)
    result = wl1.reconstruct(data, sigma="auto", effort="fast")
    told = np.where(COLUMNS > 77, *(wl1.denoise(data, sigma=level, effort="fast") for level in (0.1, 0.025)))
    assert rms(result.data - PICTURE) < 1.08 * rms(told - PICTURE)
    np.testing.assert_allclose(result._sigma_map, sigma, rtol=0.15)
    assert any("varies across the field" in finding for finding in result.findings)


def test_a_tile_finds_its_own_level_if_the_noise_is_uneven(rng):
    data = PICTURE + np.where(COLUMNS > 64, 0.1, 0.025) * rng.standard_normal(PICTURE.shape)
    tile = fit_to_tile(pose(data[None, :, 70:], None), model_of(data))
    np.testing.assert_allclose(tile.deviation(PICTURE[None, :, 70:]), 0.1, rtol=0.1)


@pytest.mark.parametrize(("factor", "order"), [(1.5, 3), (2, 3), (3, 1)])
def test_enlarged_noise(factor, order, rng):
    small = PICTURE[:80, :80]
    clean, data = (zoom(each, factor, order=order) for each in (small, small + 0.06 * rng.standard_normal(small.shape)))
    model = model_of(data)
    assert model.resampling.factors == pytest.approx([factor] * 2, rel=0.06)
    assert model.sigma[0] == pytest.approx(rms(data - clean), rel=0.12)
    blur = min(rms(gaussian_filter(data, width) - clean) for width in np.geomspace(0.5, 4, 8))
    assert rms(wl1.denoise(data, effort="fast") - clean) < 0.9 * blur


def test_repeated_samples_are_denoised_once(rng):
    small = PICTURE[:64, :64] + 0.06 * rng.standard_normal((64, 64))
    result = wl1.denoise(small.repeat(2, 0).repeat(3, 1), effort="fast")
    np.testing.assert_array_equal(result, wl1.denoise(small, effort="fast").repeat(2, 0).repeat(3, 1))


def test_a_clean_enlargement_is_nearly_unchanged():
    clean = zoom(PICTURE[:64, :64], 2)
    assert rms(wl1.denoise(clean, effort="fast") - clean) < 0.004


@pytest.mark.parametrize(
    "pattern",
    [np.array([0.5, 1, 0.4])[ROWS % 2 + COLUMNS % 2], 1 + 0.5 * np.cos(1.8 * COLUMNS + 1.35 * ROWS)],
    ids=["mosaic", "fringes"],
)
def test_fine_patterns_are_signal(pattern, rng):
    model = model_of(PICTURE * pattern + 0.03 * rng.standard_normal(pattern.shape))
    assert not model.varies
    assert model.sigma[0] == pytest.approx(0.03, rel=0.12)


def test_narrow_peaks_in_a_spectrum_are_signal(rng):
    clean = sum(
        height * np.exp(-((np.arange(1500) - at) ** 2) / 2) for at, height in rng.uniform((0, 20), (1500, 500), (25, 2))
    )
    result = wl1.reconstruct(clean + rng.standard_normal(1500), sigma="auto")
    assert result.outliers is None
    assert np.abs(result.data - clean).max() < 4


@pytest.mark.parametrize("slope", [0.02, 0.15, 0.5])
def test_rounded_data_is_as_good_as_blurred(slope, rng):
    clean = 50 + slope * 30 * (np.sin(ROWS / 30) + np.cos(COLUMNS / 23))
    data = np.round(clean + 0.25 * rng.standard_normal(clean.shape))
    assert rms(wl1.denoise(data.astype(np.uint8)) - clean) < rms(gaussian_filter(data, 1.5, mode="nearest") - clean)


def test_a_scanner_s_lag_is_found(rng):
    counts = rng.poisson(20 * gaussian_filter(np.tile(PICTURE, (2, 2)), 2)).astype(float)
    assert model_of(counts).correlation is None
    assert model_of(counts + 0.12 * np.roll(counts, 1, 1)).correlation.adjacent == pytest.approx((0, 0.12), abs=0.04)


@pytest.mark.parametrize("repeats", [1, 2])
@pytest.mark.parametrize("width", [(), (24,)])
def test_long_gaps_are_not_taken_for_repeated_samples(repeats, width):
    truth = np.add.outer(np.linspace(0, 40, 500), np.zeros(width))
    noisy = truth + 0.2 * np.random.default_rng(0).standard_normal(truth.shape)
    noisy[np.r_[60:100, 200:250, 330:380]] = np.nan
    truth, noisy = (np.repeat(each, repeats, axis=0) for each in (truth, noisy))
    result = wl1.reconstruct(noisy, sigma="auto", effort="fast")
    assert any("repeating" in finding for finding in result.findings) == (repeats > 1)
    assert wl1.rmse(truth[np.isnan(noisy)], result.data[np.isnan(noisy)]) < 0.4  # A flat fill would be off by 1.1.


def test_a_scan_of_every_third_line_is_not_taken_for_repeated_samples():
    scan = np.random.default_rng(0).standard_normal((96, 32))
    scan[np.arange(96) % 3 > 0] = np.nan
    assert not any("repeating" in finding for finding in wl1.reconstruct(scan, sigma="auto", effort="fast").findings)
