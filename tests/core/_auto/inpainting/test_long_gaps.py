"""Long gaps, outages and clouds, on made-up records whose truth is known."""

import numpy as np
import pytest
from scipy import ndimage, signal

import napari_wl1 as wl1
from napari_wl1 import _samples


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def said(result, words):
    return any(words in finding for finding in result.findings)


def smooth_noise(rng, shape, width):
    values = ndimage.gaussian_filter(rng.standard_normal(shape), width)
    return values / values.std()


def line_through(values, missing):
    time = np.arange(len(values))
    return np.interp(time, time[~missing], values[~missing])


SIGNALS = {
    "white": lambda rng, t: np.zeros(len(t)),
    "walk": lambda rng, t: rng.standard_t(5, len(t)).cumsum(),
    "resonance": lambda rng, t: signal.lfilter([0.2], [1, -1.9, 0.97], rng.standard_normal(len(t))),
    "sawtooth": lambda rng, t: 3 * signal.sawtooth(t / rng.uniform(3, 9)),
    "growth": lambda rng, t: 20 * (t / len(t)) ** 2 + np.sin(t / 5),
    "swell": lambda rng, t: 3 * smooth_noise(rng, len(t), rng.uniform(3, 40)),
    "levels": lambda rng, t: 3 * rng.standard_normal(100)[(rng.random(len(t)) < 0.01).cumsum()],
    "counts": lambda rng, t: rng.poisson(3 * np.exp(smooth_noise(rng, len(t), 8))),
}
GAPS = {
    "one long": lambda rng, t: abs(t - rng.uniform(0.3, 0.7) * len(t)) < rng.uniform(35, 80),
    "several": lambda rng, t: ndimage.maximum_filter1d(np.isin(t, rng.choice(t, 6)), 20),
    "an end": lambda rng, t: t[:: rng.choice([-1, 1])] < rng.uniform(10, 90),
    "mixed": lambda rng, t: (abs(t - len(t) / 2) < 50) | (rng.random(len(t)) < 0.2),
}


def test_on_average_the_fill_is_no_worse_than_a_plain_answer_and_knows_its_error():
    rng, gains, covered = np.random.default_rng(0), {}, {}
    for name, make in SIGNALS.items():
        for pattern, draw in GAPS.items():
            time = np.arange(rng.integers(600, 1500))
            truth, missing = make(rng, time) + 0.3 * rng.standard_normal(len(time)), draw(rng, time)
            result = wl1.reconstruct(truth, missing)
            errors = (result.data - truth)[missing]
            plain = min(rms((fill - truth)[missing]) for fill in (line_through(truth, missing), truth[~missing].mean()))
            gains[name, pattern] = 20 * np.log10(plain / rms(errors))
            covered[name, pattern] = np.mean(abs(errors) < 2 * result.uncertainty[missing])
    for pattern in GAPS:
        assert np.mean([gains[name, pattern] for name in SIGNALS]) > 0
        assert np.mean([covered[name, pattern] for name in SIGNALS]) > 0.85
    assert np.median(list(gains.values())) > 0


def test_a_missing_week_follows_the_daily_cycle_and_the_trend_despite_scattered_gaps():
    rng, hours = np.random.default_rng(0), np.arange(2000)
    clean = 4 * np.sin(2 * np.pi * hours / 24) ** 3 + hours / 200
    week = abs(hours - 900) < 84
    result = wl1.reconstruct(clean + 0.5 * rng.standard_normal(2000), week | (rng.random(2000) < 0.1))
    assert rms((result.data - clean)[week]) < 0.25
    assert rms(result.uncertainty[week]) == pytest.approx(0.5, rel=0.3)
    assert said(result, "Long gaps were filled mostly from the trend, cycles")


def test_changing_notes_are_continued_through_a_gap():
    rng, time = np.random.default_rng(0), np.arange(9000)
    pitches = rng.uniform(0.03, 0.12, 4)
    music = np.concatenate([sum(np.sin(k * pitch * time) / k for k in range(1, 6)) for pitch in pitches])
    gap = abs(np.arange(len(music)) - 13_500) < 200
    assert rms((wl1.inpaint(music + 0.01 * rng.standard_normal(len(music)), gap) - music)[gap]) < 0.05


def test_uncertainty_grows_into_a_gap_and_past_an_end():
    time = np.arange(3000)
    walk = np.random.default_rng(0).standard_normal(3000).cumsum()
    uncertainty = wl1.reconstruct(walk, (abs(time - 1000) < 50) | (time >= 2900)).uncertainty
    assert uncertainty[1000] > 2 * uncertainty[952]
    assert uncertainty[1000] == pytest.approx(5, rel=0.5)  # The middle of a Brownian bridge has √100 / 2.
    assert uncertainty[2999] > 2 * uncertainty[2902]
    assert uncertainty[2999] == pytest.approx(10, rel=0.5)


@pytest.mark.parametrize(
    ("length", "missing", "reason"), [(5, slice(2, 3), "too few samples"), (1000, slice(150, 850), "far wider")]
)
def test_an_error_that_cannot_be_tested_is_called_unreliable(length, missing, reason):
    values = np.random.default_rng(0).standard_normal(length).cumsum()
    values[missing] = np.nan
    result = wl1.reconstruct(values)
    assert said(result, "unreliable")
    assert said(result, reason)
    assert np.isfinite(result.estimated_rmse)


@pytest.mark.parametrize("seed", range(3))
def test_the_error_of_a_sparse_signal_with_jumps_is_near_the_truth_or_called_unreliable(seed):
    truth = _samples.heavisine()
    missing = wl1.random_mask(truth.shape, 0.15, rng=seed)
    result = wl1.reconstruct(truth, missing)
    assert 1 / 3 < result.estimated_rmse / rms((result.data - truth)[missing]) < 3 or said(result, "unreliable")


def test_a_sensor_that_lags_its_neighbours_is_filled_from_them_in_its_own_units():
    rng = np.random.default_rng(0)
    weather = signal.lfilter([0.4], [1, -0.9], rng.standard_normal(2010))
    units = np.geomspace(1e-3, 1e5, 8)
    truth = (np.transpose([weather[lag % 3 :][:2000] for lag in range(8)]) + rng.normal(0, 0.1, (2000, 8))) * units
    missing = np.zeros(truth.shape, bool)
    missing[300:500, 0] = missing[1200:1300, 7] = True
    result = wl1.reconstruct(truth, missing, channel_axis=1)
    errors = ((result.data - truth) / units)[missing]
    assert rms(errors) < 0.15
    assert rms((result.uncertainty / units)[missing]) == pytest.approx(rms(errors), rel=0.4)
    assert said(result, "other sensors")


def test_columns_of_unlike_scale_that_share_their_gaps_are_filled_alike():
    rng, time = np.random.default_rng(0), np.arange(1500)
    units = np.geomspace(1e-3, 1e5, 16)
    clean = np.sin(np.outer(time, rng.uniform(0.2, 0.3, 2).repeat(8)) + rng.uniform(0, 6, 16))
    gap = abs(time - 700) < 50
    filled = wl1.inpaint((clean + rng.normal(0, 0.1, clean.shape)) * units, gap, channel_axis=1)
    assert np.abs(filled / units - clean)[gap].max() < 0.15


def cloudy_days(rng):
    """Each day mixes the same three patterns anew, so that it is unlike the day before."""
    patterns = smooth_noise(rng, (3, 48, 48), (0, 1, 1))
    days = np.tensordot(rng.standard_normal((10, 3)), patterns, 1) + rng.normal(0, 3, (10, 1, 1))
    clouds = np.zeros(days.shape, bool)
    clouds[2, 5:35, 10:40] = clouds[6, 15:, :28] = True
    return days + rng.normal(0, 0.05, days.shape), clouds


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0)])
def test_cloudy_days_are_evidence_for_each_other(order):
    days, clouds = (array.transpose(order) for array in cloudy_days(np.random.default_rng(0)))
    result = wl1.reconstruct(days, clouds, effort="fast")
    assert rms((result.data - days)[clouds]) < 0.15
    assert said(result, "the planes as evidence for each other")


def test_named_axes_are_obeyed():
    days, clouds = cloudy_days(np.random.default_rng(0))
    volume = wl1.reconstruct(days, clouds, axes=(0, 1, 2), effort="fast")
    assert "other planes" not in volume.blend
    assert not said(volume, "using the planes")
    assert rms((wl1.inpaint(days, clouds, channel_axis=0, effort="fast") - days)[clouds]) < 0.15


def test_a_true_volume_is_used_as_one():
    rng = np.random.default_rng(0)
    volume = smooth_noise(rng, (12, 32, 32), 1.5)
    assert said(wl1.reconstruct(volume, rng.random(volume.shape) < 0.7, effort="fast"), "the planes as a volume")


def test_a_wide_hole_in_a_weave_is_filled_with_the_weave():
    y, x = np.indices((128, 128))
    weave = np.sin(0.5 * x + 0.2 * y) + np.sin(0.6 * y) + x / 30
    hole = (abs(y - 60) < 20) & (abs(x - 70) < 20)
    noisy = weave + np.random.default_rng(0).normal(0, 0.1, weave.shape)
    assert rms((wl1.inpaint(noisy, hole, effort="fast") - weave)[hole]) < 0.3


def test_gaps_outside_the_region_shape_neither_the_trial_nor_the_error():
    rng = np.random.default_rng(0)
    truth = smooth_noise(rng, (96, 96), 3)
    sea = np.indices(truth.shape)[1] < 56
    clouds = sea & (rng.random(truth.shape) < 0.2)
    result = wl1.reconstruct(np.where(clouds | ~sea, np.nan, truth), region=sea, effort="fast")
    assert np.isnan(result.data[~sea]).all()
    assert result.estimated_rmse == pytest.approx(rms((result.data - truth)[clouds]), rel=0.5)
    assert not said(result, "Wide gaps")


def test_between_scan_lines_the_mean_is_used_only_if_it_wins():
    rng = np.random.default_rng(0)
    lines = np.broadcast_to(rng.random((96, 1)) < 0.6, (96, 96))
    noise = wl1.reconstruct(rng.standard_normal((96, 96)), lines, effort="fast")
    assert "mean" in noise.blend
    assert rms(noise.data[lines]) < 0.4  # A surface through the noise would swing by more than 1.
    assert "mean" not in wl1.reconstruct(smooth_noise(rng, (96, 96), 1.5), lines, effort="fast").blend
