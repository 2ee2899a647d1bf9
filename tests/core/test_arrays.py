"""Arrays that break similar tools, through the public functions and in every frame."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from skimage import data

import napari_wl1 as wl1

pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:pydantic")

FRAMES = {
    "auto": {"effort": "fast"},
    "wavelet": {"frame": "wavelet"},
    "haar-framelet": {"frame": "haar-framelet", "patch_size": 2},
}
IMAGE = data.camera()[100:140, 200:248] / 255
MISSING = wl1.random_mask(IMAGE.shape, 0.5, rng=0)
NOISY = wl1.add_noise(IMAGE, sigma=0.05, rng=7)


@pytest.fixture(params=FRAMES)
def options(request):
    return FRAMES[request.param]


@pytest.mark.parametrize(
    ("dtype", "scale", "offset", "result_dtype"),
    [("i4", 400, -200, "f8"), ("u2", 60000, 0, "f4"), ("f2", 1, 0, "f4"), ("f8", 1e-9, 0, "f8"), ("f8", 1, 1e7, "f8")],
)
def test_units_and_types_do_not_matter(options, dtype, scale, offset, result_dtype):
    values = (IMAGE * scale + offset).astype(dtype)
    filled = wl1.inpaint(values, MISSING, **options)
    assert filled.dtype == result_dtype
    np.testing.assert_array_equal(filled[~MISSING], values[~MISSING])
    expected = wl1.rmse(IMAGE, wl1.inpaint(IMAGE, MISSING, **options))
    assert wl1.rmse(IMAGE, (filled - offset) / scale) == pytest.approx(expected, rel=0.05)

    noisy = (NOISY.clip(0, 1) * scale + offset).astype(dtype)
    result, plain = (wl1.reconstruct(each, sigma="auto", **options) for each in (noisy, NOISY.clip(0, 1)))
    assert result.sigma / scale == pytest.approx(plain.sigma, rel=0.05)
    assert wl1.rmse(IMAGE, (result.data - offset) / scale) == pytest.approx(wl1.rmse(IMAGE, plain.data), rel=0.05)


def test_booleans_are_zeros_and_ones(options):
    binary = IMAGE > 0.4
    expected = wl1.inpaint(binary.astype("f4"), MISSING, **options)
    np.testing.assert_array_equal(wl1.inpaint(binary, MISSING, **options), expected)


def test_complex_data_is_restored(options):
    values = IMAGE * np.exp(1j * np.linspace(0, 2, IMAGE.shape[1]))
    filled = wl1.inpaint(values, MISSING, **options)
    assert filled.dtype == complex
    np.testing.assert_array_equal(filled[~MISSING], values[~MISSING])
    assert np.std(filled - values) < 0.35 * np.std(values)
    noise = np.random.default_rng(0).normal(0, 0.1 / 2**0.5, (2, *IMAGE.shape))
    result = wl1.reconstruct(values + noise[0] + 1j * noise[1], sigma="auto", **options)
    assert result.sigma == pytest.approx(0.1, rel=0.25)
    assert np.std(result.data - values) < 0.09


def test_memory_layout_does_not_matter(options, tmp_path):
    np.save(tmp_path / "image.npy", IMAGE)
    mapped = np.load(tmp_path / "image.npy", mmap_mode="r")
    expected = wl1.inpaint(IMAGE.copy(), MISSING, **options)
    for variant in (IMAGE.astype(">f8"), np.asfortranarray(IMAGE), IMAGE.repeat(2, axis=1)[:, ::2], mapped):
        np.testing.assert_array_equal(wl1.inpaint(variant, MISSING, **options), expected)
        np.testing.assert_array_equal(variant, IMAGE)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_bad_sample_does_not_spread(options, bad):
    spoiled = NOISY.copy()
    spoiled[20, 20] = bad
    expected = wl1.rmse(IMAGE, wl1.denoise(NOISY, **options))
    result = wl1.denoise(spoiled, **options)
    assert np.isfinite(result).all()
    assert wl1.rmse(IMAGE, result) < 1.1 * expected


def test_only_the_place_of_missing_samples_matters(options):
    expected = wl1.inpaint(IMAGE, MISSING, **options)
    for mask in (MISSING.astype(int), MISSING * np.uint8(255), MISSING * 7):
        np.testing.assert_array_equal(wl1.inpaint(np.where(MISSING, 1e30, IMAGE), mask, **options), expected)
    for values in (np.where(MISSING, np.nan, IMAGE), np.ma.array(IMAGE, mask=MISSING)):
        np.testing.assert_array_equal(wl1.inpaint(values, **options), expected)


@pytest.mark.parametrize("sigma", [0, "auto"])
def test_constants_stay_constant(options, sigma):
    hole = np.zeros(IMAGE.shape, bool)
    hole[10:25, 10:30] = True
    np.testing.assert_allclose(wl1.inpaint(np.full(IMAGE.shape, 7, "f4"), hole, sigma=sigma, **options), 7, rtol=1e-6)
    bands = np.stack([NOISY, np.zeros_like(NOISY)])
    np.testing.assert_allclose(wl1.inpaint(bands, MISSING, channel_axis=0, sigma=sigma, **options)[1], 0, atol=1e-12)


@pytest.mark.parametrize("shape", [(4,), (13,), (1001,), (1, 50), (50, 1), (3, 64), (64, 3), (33, 63), (3, 9, 10)])
def test_any_shape_is_kept(options, shape):
    truth = np.sin(np.indices(shape).sum(axis=0) / max(max(shape) / 4, 4))
    missing = np.arange(truth.size).reshape(shape) * 7 % 5 == 2
    filled = wl1.inpaint(truth, missing, **options)
    assert filled.shape == shape
    assert wl1.rmse(truth, filled) < 0.15
    assert wl1.rmse(truth, wl1.denoise(truth, missing, sigma=0.01, **options)) < 0.15


def test_the_ends_of_a_ramp_stay_put(options):
    ramp = np.linspace(0, 100, 500)
    denoised = wl1.denoise(wl1.add_noise(ramp, sigma=2, rng=0), **options)
    assert np.abs(denoised - ramp)[[0, 1, 2, -3, -2, -1]].max() < 6


def test_bands_may_come_first_or_last(options):
    last = wl1.add_noise(data.astronaut()[100:132, 200:232] / 255, sigma=0.05, rng=0)
    one = wl1.reconstruct(last, MISSING[:32, :32], channel_axis=-1, sigma="auto", **options)
    other = wl1.reconstruct(np.moveaxis(last, -1, 0), MISSING[:32, :32], channel_axis=0, sigma="auto", **options)
    np.testing.assert_array_equal(np.moveaxis(other.data, 0, -1), one.data)
    np.testing.assert_array_equal(other.sigma, one.sigma)


@pytest.mark.parametrize(
    ("values", "missing", "more", "cause"),
    [
        (IMAGE, np.ones(IMAGE.shape), {}, "Nothing is observed"),
        (IMAGE, MISSING.T, {}, "mask has shape"),
        (IMAGE, MISSING, {"sigma": -1}, "sigma must be"),
        (np.zeros((0, 4)), None, {}, "empty"),
    ],
)
def test_bad_input_names_its_cause(options, values, missing, more, cause):
    with pytest.raises(ValueError, match=cause):
        wl1.inpaint(values, missing, **options, **more)


def test_a_wholly_missing_plane_is_nan(options):
    missing = np.stack([MISSING, np.ones_like(MISSING)])
    with pytest.warns(UserWarning, match="wholly missing"):
        filled = wl1.inpaint(np.stack([IMAGE, IMAGE]), missing, axes=(1, 2), **options)
    assert np.isnan(filled[1]).all()
    np.testing.assert_array_equal(filled[0], wl1.inpaint(IMAGE, MISSING, **options))


@pytest.mark.parametrize("limit", [1, 3])
def test_running_out_of_iterations_is_reported(options, limit):
    with pytest.warns(wl1.ConvergenceWarning):
        result = wl1.reconstruct(IMAGE, MISSING, max_iter=limit, **options)
    assert not result.converged
    assert result.iterations == limit


def test_two_threads_solve_at_once(options):
    images = [IMAGE, IMAGE[::-1], 1 - IMAGE, IMAGE**2]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda image: wl1.inpaint(image, MISSING, **options), images))
    np.testing.assert_array_equal(together, [wl1.inpaint(image, MISSING, **options) for image in images])


def test_steps_lead_up_to_the_result(options):
    steps = list(wl1.iterate(IMAGE, MISSING, **options))
    assert [step.fraction for step in steps] == sorted(step.fraction for step in steps)
    np.testing.assert_array_equal(steps[-1].estimate, wl1.inpaint(IMAGE, MISSING, **options))
    assert all(wl1.rmse(IMAGE, step.estimate) < IMAGE.std() / 2 for step in (steps[0], steps[-1]))
    assert not np.array_equal(steps[0].estimate, steps[-1].estimate)


def test_runs_where_no_compile_cache_can_be_written():
    """Root can write anywhere, so numba is left with a single cache folder, which cannot be made."""
    script = """
import sys, numpy as np, napari_wl1 as wl1
assert not {"numba", "napari", "qtpy"} & set(sys.modules)
assert abs(wl1.inpaint([0, 1, np.nan, 3, 4.0])[2] - 2) < 0.1
from napari_wl1.core._numerics.smooth import _descend
assert _descend.signatures and _descend.stats.cache_path is None
assert not {"napari", "qtpy"} & set(sys.modules)
"""
    unwritable = {
        "NUMBA_CACHE_DIR": os.path.join(__file__, "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    subprocess.run([sys.executable, "-c", script], env=os.environ | unwritable, check=True)
