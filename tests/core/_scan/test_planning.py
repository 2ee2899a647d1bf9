import dask.array as da
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import napari_wl1 as wl1


def guided(measured, first=0.06, last=0.15, rounds=4, **options):
    """What is still missing after a guided scan of a grey picture or a signal."""
    missing = wl1.random_mask(measured.shape, first, pattern="even")
    for share in np.linspace(first, last, rounds + 1)[1:]:
        count = round(share * missing.size) - np.count_nonzero(~missing)
        missing &= ~wl1.next_samples(np.where(missing, np.nan, measured), count=count, **options)
    return missing


def quality(truth, missing, measured=None, **options):
    return wl1.psnr(truth, wl1.inpaint(truth if measured is None else measured, missing, effort="fast", **options))


def disc(shape, centre, radius):
    return np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - centre, axis=-1) < radius


@pytest.fixture(scope="module")
def picture():
    return data.camera()[40:296:2, 130:386:2].astype(float)


@pytest.fixture(scope="module")
def scanned(picture):
    return guided(picture)


def test_a_guided_scan_beats_an_even_one_which_beats_a_random_one(picture, scanned):
    random, even = (quality(picture, wl1.random_mask(picture.shape, pattern=name)) for name in ("pixels", "even"))
    assert np.count_nonzero(~scanned) == round(0.15 * picture.size)
    assert random + 0.3 < even < quality(picture, scanned) - 1.5


def test_guided_lines_are_whole_and_beat_random_ones(picture):
    missing = np.ones(picture.shape, bool)
    for count in (16, 8, 8):
        chosen = wl1.next_samples(picture, missing, count=count, pattern="lines")
        assert chosen.all(axis=1).sum() == chosen.any(axis=1).sum() == count
        missing &= ~chosen
    assert quality(picture, missing) > quality(picture, wl1.random_mask(picture.shape, 0.25, pattern="lines")) + 1


def test_noise_does_not_lead_the_scan_astray(picture):
    noisy, even = wl1.add_noise(picture, sigma=15), wl1.random_mask(picture.shape, pattern="even")
    missing = guided(noisy, rounds=2, sigma=15)
    assert quality(picture, missing, noisy, sigma=15) > quality(picture, even, noisy, sigma=15)


def test_a_small_object_is_found_although_a_texture_draws_samples():
    field = np.zeros((96, 96))
    field[:, :40] = np.random.default_rng(0).random((96, 40))
    missing = guided(field, first=0.01, last=0.15, rounds=5)
    assert ndimage.distance_transform_edt(missing).max() < 6  # No disc of this radius can have been overlooked.


def test_a_small_object_in_an_empty_field_is_found_and_outlined():
    spot = disc((96, 96), (70, 23), 4)
    missing = guided(spot * 1.0, first=0.003, last=0.06, rounds=6)
    assert np.array_equal(wl1.inpaint(spot * 1.0, missing, effort="fast") > 0.5, spot)


def test_the_unscanned_half_of_a_field_is_covered_first_and_evenly(picture):
    missing = wl1.random_mask(picture.shape, 0.2)
    missing[64:] = True
    chosen = wl1.next_samples(picture, missing, count=400)
    assert chosen[64:].sum() > 320
    assert ndimage.distance_transform_edt(missing & ~chosen).max() < 7


def test_samples_gather_at_a_signals_jump_and_at_a_ball_in_a_volume():
    time = np.linspace(0, 1, 2000)
    measured = np.flatnonzero(~guided(np.sin(6 * time) + (time > 0.4), 0.02, 0.06))
    assert measured[measured >= 800].min() - measured[measured < 800].max() <= 3  # Even samples would lie 17 apart.
    ball, missing = disc((24, 32, 32), (12, 10, 20), 6), wl1.random_mask((24, 32, 32), 0.05, pattern="even")
    near = ndimage.binary_dilation(ball, iterations=3)
    assert wl1.next_samples(ball * 1.0, missing, count=200)[near].sum() > 150


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("bands", [2, 20])
def test_a_feature_in_any_band_draws_samples(bands):
    cube, spot = np.ones((48, 48, bands)), disc((48, 48), (15, 30), 6)
    cube[..., -1] += spot
    cube[..., 0] = np.nan if bands > 2 else 1e6
    chosen = wl1.next_samples(cube, wl1.random_mask((48, 48), 0.1, pattern="even"), count=50, channel_axis=-1)
    assert (chosen.shape, chosen.sum()) == ((48, 48), 50)
    assert chosen[ndimage.binary_dilation(spot, iterations=4)].sum() > 40


@pytest.mark.parametrize("pattern", ["pixels", "lines"])
def test_only_the_region_is_scanned(picture, pattern):
    missing, region = wl1.random_mask(picture.shape, 0.1, pattern=pattern), disc(picture.shape, (90, 40), 20)
    chosen = wl1.next_samples(picture, missing, count=9, pattern=pattern, region=region)
    assert not (chosen & ~(missing & region)).any()
    assert (chosen.any(axis=1) if pattern == "lines" else chosen).sum() == 9


def test_the_plan_ignores_units_containers_and_what_the_gaps_hold(picture):
    part, missing = picture[:48, 40:88], wl1.random_mask((48, 48), 0.2)
    expected = wl1.next_samples(part, missing, count=40)
    for same in (np.where(missing, np.nan, part), np.ma.array(part, mask=missing) * 2.0**-80):
        assert np.array_equal(wl1.next_samples(same, count=40), expected)
    stack = da.from_array(np.stack([part, part]), chunks=(1, 48, 48))
    assert np.array_equal(wl1.next_samples(stack, missing, count=40, axes=(1, 2)), [expected, expected])


@pytest.mark.parametrize("shape", [(2,), (40,), (1, 30), (2, 2), (30, 3), (17, 19), (3, 4, 5)])
def test_any_count_is_met_among_the_missing_samples(shape):
    rng = np.random.default_rng(shape)
    for keep in (0.0, 0.1, 0.7, 1.0):
        missing, count = rng.random(shape) >= keep, int(rng.integers(np.prod(shape) + 2))
        chosen = wl1.next_samples(rng.random(shape), missing, count=count)
        assert (chosen.dtype, chosen.shape) == (bool, shape)
        assert chosen.sum() == (chosen & missing).sum() == min(count, missing.sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": -1}, "at least 0"),
        ({"count": 0.1}, "whole number"),
        ({"count": 1, "pattern": "grid"}, "'pixels' or 'lines'"),
        ({"count": 1, "pattern": "lines"}, "no scan lines"),
        ({"count": 1, "region": np.zeros(3)}, "region is empty"),
        ({"count": 1, "sigam": 1}, "Did you mean 'sigma'"),
    ],
)
def test_bad_requests_name_their_fault(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wl1.next_samples([1.0, np.nan, 2.0], **options)
