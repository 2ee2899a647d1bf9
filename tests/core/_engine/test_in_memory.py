import numpy as np
import pytest

import napari_wl1 as wl1
from napari_wl1.core._engine.report import Report, merge


def test_a_batch_gives_what_its_planes_do_one_by_one():
    rng = np.random.default_rng(0)
    signals, missing = rng.normal(size=(32, 130)).cumsum(axis=0), rng.random(32) < 0.3
    batch = wl1.reconstruct(signals, missing, axes=0, frame="wavelet")
    for column in (0, 1, 77, 129):
        single = wl1.reconstruct(signals[:, column], missing, frame="wavelet")
        np.testing.assert_array_equal(batch.data[:, column], single.data)
        np.testing.assert_array_equal(batch.coefficients[:, column], single.coefficients)


def test_estimates_of_a_batch_stay_as_they_were_at_their_step():
    signals = np.random.default_rng(0).normal(size=(12, 32))
    signals[:, 5] = np.nan
    steps = list(wl1.iterate(signals, axes=1, frame="wavelet"))
    gaps = [np.isnan(step.estimate).sum() for step in steps]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > gaps[-1] == 0


def test_nothing_observed_is_an_error_before_the_first_step():
    with pytest.raises(ValueError, match="Nothing is observed"):
        wl1.iterate(np.ones((3, 50, 50)), np.ones((50, 50)), axes=(1, 2))


def test_a_warning_names_the_callers_line():
    with pytest.warns(UserWarning, match="1 plane") as caught:
        wl1.denoise([[np.nan] * 8, [1.0] * 8], axes=1, frame="wavelet", sigma=0.1)
    assert caught[0].filename == __file__


def test_the_bar_is_shown_only_on_request(capsys):
    wl1.inpaint([1, np.nan, 2, 3], frame="wavelet")
    assert not capsys.readouterr().err
    wl1.inpaint([1, np.nan, 2, 3], frame="wavelet", progress=True)
    assert "100%" in capsys.readouterr().err


def test_reports_pool_errors_by_the_number_of_samples():
    merged = merge(
        [
            Report(solved=10, filled=1, sigma=[0.1, np.nan], estimated_rmse=5.0, blend={"a": 1.0}, iterations=9),
            Report(solved=30, filled=3, sigma=[0.1, 2.0], estimated_rmse=1.0, blend={"b": 1.0}, converged=False),
            Report(empty_planes=1),
        ]
    )
    assert merged.sigma == [0.1, 2.0]
    assert merged.estimated_rmse == pytest.approx(np.sqrt((25 + 3) / 4))
    assert merged.blend == {"a": 0.25, "b": 0.75}
    assert (merged.converged, merged.empty_planes) == (False, 1)
