import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from skimage import data as images

import napari_wl1 as wl1
from napari_wl1.core._contract.steps import finish
from napari_wl1.core._input.layout import pose
from napari_wl1.core._noise.diagnosis import diagnose

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIGMA = 0.04
PICTURE = gaussian_filter(images.camera() / 255, 0.8)[60:316:2, 150:406:2]
ROWS, COLUMNS = np.indices(PICTURE.shape)
WAVE = np.sin(np.arange(3000) / 40) / 2 + 0.5
FILM = np.stack([images.grass()[frame // 4 :][:48, :48] / 255 for frame in range(8)])
VOLUME = gaussian_filter(images.binary_blobs(24, 0.3, 3, rng=0).astype(float), 1)
CUBE = np.tensordot(
    1 + np.sin(np.outer(np.linspace(0, 3, 40), [1, 2, 3])),
    [getattr(images, name)()[:48, :48] / 1500 for name in ("grass", "gravel", "brick")],
    1,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def noisy(clean, rng, sigma=SIGMA):
    return clean + sigma * rng.standard_normal(clean.shape)


def diagnosis(bands, **options):
    return finish(diagnose(pose(bands, None), wl1.Settings(**{"sigma": "auto", **options})))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def stars(width):
    centres = np.random.default_rng(1).uniform(-3, 3, (16, 2)) + np.mgrid[16:128:32, 16:128:32].reshape(2, -1).T
    return sum(np.exp(-((ROWS - y) ** 2 + (COLUMNS - x) ** 2) / (2 * width**2)) for y, x in centres)


@pytest.mark.parametrize(
    "clean",
    [WAVE[None], PICTURE[None], FILM[None], VOLUME[None], CUBE],
    ids=["signal", "image", "film", "volume", "cube"],
)
def test_random_values_are_replaced_and_sound_ones_are_not(clean, rng):
    hit = rng.random(clean.shape) < 0.03
    damaged = np.where(hit, rng.uniform(-0.5, 1.5, clean.shape), noisy(clean, rng, 0.02))
    found = diagnosis(damaged)
    assert found.outliers[np.abs(damaged - clean) > 0.4].mean() > 0.95
    assert found.outliers[~hit].mean() < 0.007
    assert rms(found.problem.values - clean) < 0.028


@pytest.mark.parametrize("share", [0.02, 0.45])
def test_salt_and_pepper_goes(share):
    clean = (255 * PICTURE[:96, :96]).astype(np.uint8)
    result = wl1.reconstruct(wl1.add_noise(clean, salt_pepper=share), sigma="auto", effort="fast")
    assert wl1.psnr(clean, result.data) > 42 - 36 * share
    assert result.outliers.mean() == pytest.approx(share, rel=0.15)


@pytest.mark.parametrize("clean", [images.horse()[::3, ::3] * 1.0, images.shepp_logan_phantom()[::3, ::3]])
def test_salt_and_pepper_goes_from_a_drawing(clean):
    data = wl1.add_noise(clean, salt_pepper=0.05)
    assert rms(wl1.denoise(data, effort="fast") - clean) < 0.5 * rms(data - clean)


def test_dense_random_values(rng):
    damaged = np.where(rng.random(PICTURE.shape) < 0.2, 1.5 * rng.random(PICTURE.shape), noisy(PICTURE, rng))
    found = diagnosis(damaged[None])
    assert found.problem.missing[0, np.abs(damaged - PICTURE) > 0.4].mean() > 0.97


def test_hot_pixels_that_last_through_a_film(rng):
    film = np.stack([PICTURE[frame : frame + 64, 2 * frame : 2 * frame + 64] for frame in range(8)])
    hot = rng.random((64, 64)) < 0.003
    assert diagnosis((noisy(film, rng) + 0.5 * hot)[None]).outliers[0][:, hot].mean() > 0.8


def test_a_heartbeat_of_a_few_samples_stays(rng):
    clean = np.zeros(3000)
    for beat in np.arange(40, 2950, 50) + rng.random(59):
        clean += (1 - ((np.arange(3000) - beat) / 0.9) ** 2) * np.exp(-(((np.arange(3000) - beat) / 0.9) ** 2))
    assert diagnosis(noisy(clean + WAVE / 4, rng, 0.01)[None]).outliers is None


def test_hot_pixels_go_and_stars_stay(rng):
    hot = np.zeros(PICTURE.shape, bool)
    hot[3::40, 5::30] = True
    np.testing.assert_array_equal(diagnosis(noisy(stars(0.8) + hot, rng)[None]).outliers[0], hot)


def test_a_track_is_told_by_the_other_frames(rng):
    still = noisy(np.stack([FILM[0]] * 6), rng, 0.01)
    track = np.zeros(still.shape, bool)
    track[3, 20, 10:16] = True
    np.testing.assert_array_equal(diagnosis((still + 0.25 * track)[None]).outliers[0], track)
    np.testing.assert_array_equal(wl1.find_gaps(still + 0.25 * track, spikes=True, axes=(0, 1, 2))[track], True)


def test_a_cosmic_spike_goes_and_a_rare_spectrum_stays(rng):
    cube = noisy(CUBE, rng, 0.01)
    cube[:, 30, 30] += 0.3 * np.sin(np.arange(40) / 2)
    cube[12, 7, 9] += 0.2
    assert np.argwhere(diagnosis(cube).outliers).tolist() == [[12, 7, 9]]


@pytest.mark.parametrize(
    "scene",
    [
        stars(0.8),
        np.random.default_rng(0).random(16)[ROWS // 8],
        np.where((ROWS % 32 == 5) & (COLUMNS > 10) & (COLUMNS < 115), 0.2, 0.8),
        np.where(ROWS % 32 == 5, 0.2, 0.8),
        0.2 * np.sin(COLUMNS / 1.1),
        PICTURE,
    ],
    ids=["stars", "layers", "rules", "whole rules", "grating", "picture"],
)
def test_real_things_that_look_like_damage_stay(scene, rng):
    data = noisy(scene, rng)[None]
    found = diagnosis(data)
    np.testing.assert_array_equal(found.problem.values, data)
    assert found.outliers is None


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: (PICTURE + 0.05) * rng.exponential(size=PICTURE.shape),
        lambda rng: 40.0 * rng.poisson(0.1 * PICTURE),
        lambda rng: rng.gamma(rng.poisson(0.03 * PICTURE) + 1e-9, 50) + rng.standard_normal(PICTURE.shape),
    ],
    ids=["speckle", "counts", "amplified photons"],
)
def test_long_tails_are_not_faults(draw, rng):
    outliers = diagnosis(draw(rng)[None]).outliers
    assert outliers is None or outliers.sum() < 5


def test_a_doubtful_line_is_left_with_a_word_until_the_user_decides(rng):
    data = noisy(np.where(ROWS == 40, 0.2, 0.8), rng)[None]
    assert "may be real" in diagnosis(data).findings["doubtful lines"]
    np.testing.assert_array_equal(diagnosis(data, repair="stripes").outliers[0], ROWS == 40)


def test_dead_and_wrongly_responding_lines_are_filled(rng):
    data = noisy(PICTURE, rng, 0.01)
    data[:, 30], data[:, 100] = 0, 1.6 * data[:, 100] + 0.1
    result = wl1.reconstruct(data, sigma="auto", effort="fast")
    assert result.outliers[:, [30, 100]].all()
    assert result.outliers.sum() < 270
    assert rms((result.data - PICTURE)[:, [30, 100]]) < 0.025


@pytest.mark.parametrize(("name", "shape"), [("rows", (128, 1)), ("columns", (1, 128))])
@pytest.mark.parametrize("gaps", [0, 0.2])
def test_stripes_are_subtracted(name, shape, gaps, rng):
    plain, missing = noisy(PICTURE, rng), rng.random(PICTURE.shape) < gaps
    found = diagnosis(np.where(missing, np.nan, plain + rng.normal(0, SIGMA, shape))[None])
    assert rms((found.problem.values[0] - plain)[~missing]) < 0.45 * SIGMA
    assert set(found.findings) & {"rows", "columns"} == {name}


def test_stripes_go_and_layers_stay(rng):
    layers = noisy(rng.random(8)[ROWS // 16], rng)
    found = diagnosis((layers + rng.normal(0, SIGMA, (128, 1)))[None])
    assert rms(found.problem.values[0] - layers) < 0.9 * SIGMA
    assert "may be real" in found.findings["doubtful rows"]


@pytest.mark.parametrize("width", [3, 6, 12])
def test_smooth_layers_are_not_drift(width, rng):
    layers = gaussian_filter(rng.standard_normal(128), width)[ROWS]
    layers = noisy(0.3 * layers / layers.std(), rng)
    found = diagnosis((layers + rng.normal(0, SIGMA, (128, 1)))[None])
    assert rms(found.problem.values[0] - layers) < 1.2 * SIGMA


def test_the_layers_of_a_cube_stay(rng):
    spectra = np.exp(-((np.linspace(0, 1, 40) - np.array([[0.2], [0.5], [0.8]])) ** 2) / 0.01)
    data = noisy(np.tensordot(spectra.T, np.tanh([(ROWS[:48, :48] - at) / 4 for at in (12, 22, 35)]), 1), rng)
    assert rms(diagnosis(data).problem.values - data) < 0.1 * SIGMA


def test_a_few_lines_with_offsets(rng):
    plain, offsets = noisy(PICTURE, rng), np.zeros(128)
    offsets[[9, 30, 47, 66, 90, 113]] = 0.1, -0.08, 0.07, -0.1, -0.09, 0.08
    assert rms(diagnosis((plain + offsets)[None]).problem.values[0] - plain) < 0.6 * rms(offsets)


def test_drifting_offsets_on_a_substrate_are_levelled(rng):
    plain = noisy(stars(2), rng)
    drift = np.cumsum(rng.normal(0, SIGMA, (128, 1)), axis=0)
    left = (diagnosis((plain + drift)[None]).problem.values[0] - plain).mean(axis=1)
    assert rms(left - np.polyval(np.polyfit(ROWS[:, 0], left, 1), ROWS[:, 0])) < SIGMA


def test_a_cube_with_mixed_damage(rng):
    plain = noisy(CUBE, rng, 0.02)
    damaged = np.where(rng.random(CUBE.shape) < 0.08, rng.random(CUBE.shape) < 0.5, plain)
    damaged[::4] += rng.normal(0, 0.06, (10, 1, 48))
    damaged[5, :, 20] = 0
    found = diagnosis(damaged)
    assert rms(found.problem.values - CUBE) < 0.022
    assert "10 of 40 bands" in found.findings["columns"]


def test_repair_decides(rng):
    data = noisy(PICTURE, rng) + rng.normal(0, SIGMA, (128, 1))
    data[50, 110] = 5
    mended = {
        (sigma, repair): (found.outliers is not None, "rows" in found.findings)
        for sigma in ("auto", SIGMA)
        for repair in ("auto", "none", "impulses", "stripes", "both")
        if (found := diagnosis(data[None], sigma=sigma, repair=repair))
    }
    named = {"none": (False, False), "impulses": (True, False), "stripes": (False, True), "both": (True, True)}
    assert mended == {("auto", "auto"): (True, True), (SIGMA, "auto"): (False, False)} | {
        (sigma, repair): done for sigma in ("auto", SIGMA) for repair, done in named.items()
    }


def test_repair_without_denoising_keeps_the_sound_samples(rng):
    data = np.where(rng.random(PICTURE.shape) < 0.02, 2.0, noisy(PICTURE, rng))
    result = wl1.reconstruct(data, repair="impulses")
    np.testing.assert_array_equal(result.data[~result.outliers], data[~result.outliers])
    assert result.data.max() < 1.3


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e7)])
def test_units(scale, offset, rng):
    data = np.where(rng.random(PICTURE.shape) < 0.01, 2.0, noisy(PICTURE, rng) + rng.normal(0, SIGMA, (128, 1)))[None]
    usual, other = diagnosis(data), diagnosis(data * scale + offset)
    np.testing.assert_allclose((other.problem.values - offset) / scale, usual.problem.values, atol=2e-3)


@given(
    st.sampled_from([1, 3, 14]),
    st.one_of(
        st.tuples(st.integers(1, 300)),
        st.tuples(*[st.integers(1, 50)] * 2),
        st.tuples(st.integers(1, 6), *[st.integers(1, 36)] * 2),
    ),
    st.sampled_from(["auto", "both"]),
    st.sampled_from(["auto", "poisson-gaussian", "multiplicative"]),
    st.sampled_from([0, 0.1, 0.7]),
    st.integers(0, 999),
)
@settings(derandomize=True, deadline=None, max_examples=40)
def test_any_shape_with_any_damage(bands, shape, repair, noise, gaps, seed):
    rng, shape = np.random.default_rng(seed), (bands, *shape)
    data = rng.poisson(np.linspace(0, 10.0 ** rng.integers(-1, 4), shape[-1]), shape) * 1.0
    data += rng.choice([0, 3]) * rng.standard_normal((*shape[:-1], 1))
    data[rng.random(shape) < rng.choice([0, 0.05])] = rng.choice([-500, 5000])
    missing = rng.random(shape[1:] if seed % 2 else shape) < gaps
    missing[(..., *[0] * (len(shape) - 1))] = False
    found = diagnosis(np.where(missing, np.nan, data), repair=repair, noise=noise)
    assert np.isfinite(found.model.stabilise(found.problem.values)).all()
    assert np.isfinite([found.model.sigma.sum(), np.sum(found.variance)]).all()
    assert (found.problem.missing >= missing).all()
    assert not found.problem.missing.reshape(len(found.problem.missing), -1).all(axis=1).any()
    assert found.outliers is None or not (found.outliers & missing).any()
