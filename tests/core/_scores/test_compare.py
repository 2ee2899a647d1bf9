import dask.array as da
import numpy as np
import pytest
from skimage import data, metrics

import napari_wl1 as wl1
from napari_wl1.core._contract.steps import finish
from napari_wl1.core._scores.compare import all_trials, comparing, panel_settings

TRUTH = data.camera()[64:192:4, 160:288:4]
MISSING = wl1.random_mask(TRUTH.shape, keep=0.3)
QUICK = {"wavelet": "db2", "tol": 0.02}


def test_the_panel_is_scored_against_a_reference():
    comparison = wl1.compare(TRUTH, MISSING, reference=TRUTH, reweightings=1, **QUICK)
    weightings = [(trial.result.settings.weights, trial.result.settings.alpha) for trial in comparison]
    scaled = [("scale", alpha) for alpha in (0.5, 1, 1.5, 2)]
    assert weightings == [("uniform", 1), *scaled, ("reweighted", 1), ("wavelet-reweighted", 1)]
    for trial in comparison:
        assert trial.psnr == pytest.approx(
            metrics.peak_signal_noise_ratio(TRUTH * 1.0, trial.result.data, data_range=255)
        )
        assert trial.ssim == pytest.approx(
            metrics.structural_similarity(TRUTH * 1.0, trial.result.data, data_range=255)
        )
        assert trial.rmse**2 == pytest.approx(metrics.mean_squared_error(TRUTH, trial.result.data), rel=1e-5)
        assert trial.seconds > 0
        assert f"{trial.psnr:.2f}" in str(comparison)
    weighted = comparison.trials[2].result.data
    np.testing.assert_array_equal(weighted, wl1.inpaint(TRUTH, MISSING, frame="wavelet", **QUICK))


def test_without_a_reference_hidden_samples_give_the_error():
    truth = np.sin(np.linspace(0, 20, 512))[:, None] * [1, 2] + np.random.default_rng(0).normal(0, 0.1, (512, 2))
    missing = wl1.random_mask(512, keep=0.5)
    comparison = wl1.compare(np.where(missing[:, None], np.nan, truth), channel_axis=1, reweightings=1, **QUICK)
    assert 2 * 15 < comparison.hidden < 2 * 40
    assert "hidden samples" in str(comparison)
    assert "SSIM" not in str(comparison)
    weighted = comparison.trials[2]
    assert weighted.rmse == pytest.approx(wl1.rmse(truth[missing], weighted.result.data[missing]), rel=0.4)
    np.testing.assert_array_equal(weighted.result.data[~missing], truth[~missing])


def test_the_automatic_method_gets_the_same_job_and_stays_out_of_the_seven_trials():
    truth = np.sin(np.linspace(0, 9, 128))[:, None] * [1, 2]
    noisy = truth + np.random.default_rng(0).normal(0, 0.1, truth.shape)
    options = {"sigma": 0.1, "channel_axis": 1}
    comparison = finish(comparing(noisy, None, truth, None, {"reweightings": 1, **QUICK, **options}, automatic=True))
    *seven, automatic = all_trials(comparison)
    assert [trial.name for trial in comparison] == [trial.name for trial in seven]
    assert len(seven) == 7
    np.testing.assert_array_equal(automatic.result.data, wl1.denoise(noisy, **options))
    assert f"Automatic {wl1.psnr(truth, automatic.result.data):.2f}" in " ".join(str(comparison).split())
    assert f"The input has {wl1.psnr(truth, noisy):.2f} dB" in str(comparison)


def test_progress_rises_to_one():
    steps = comparing(TRUTH[0], MISSING[0], TRUTH[0], None, {"reweightings": 1, **QUICK})
    fractions = np.array([step.fraction for step in steps])
    assert (np.diff(fractions) > -1e-12).all()
    assert fractions[-1] == pytest.approx(1)


def test_stored_settings_keep_all_but_their_weighting():
    stored = wl1.Settings(frame="wavelet", wavelet="sym4", weights="wavelet-reweighted", alpha=3, reweightings=2)
    panel = panel_settings(stored, {"sigma": 2})
    assert panel["α = 1"] == wl1.Settings(frame="wavelet", wavelet="sym4", sigma=2)
    assert panel["reweighted"].reweightings == 2
    assert panel_settings(wl1.Settings(effort="best"), {})["α = 2"] == wl1.Settings(frame="wavelet", alpha=2)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((TRUTH,), {}, "Nothing is missing"),
        ((TRUTH, MISSING), {"reference": TRUTH[1:]}, "reference has shape"),
        ((TRUTH, MISSING), {"alpha": 2}, "leave alpha out"),
        ((TRUTH, MISSING), {"frame": "auto"}, "no weights"),
        ((TRUTH, MISSING), {"effort": "fast"}, "no effect"),
        (([1.0, np.nan, np.nan],), {}, "give a reference"),
        ((da.zeros((10**6, 10**6), chunks=10**5),), {"sigma": 1}, "GB of memory"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(ValueError, match=words):
        wl1.compare(*arguments, **options)
