import numpy as np
import pytest

import napari_wl1 as wl1
from napari_wl1._batch import Batch, plan_files, restore_all
from napari_wl1.core._contract.steps import finish

TRUTH = np.outer(np.sin(np.arange(32) / 7), np.cos(np.arange(40) / 9)).astype("float32")
BATCH = Batch(wl1.Settings(frame="wavelet"), denoise_if_whole=True)


@pytest.fixture
def files(tmp_path):
    rng = np.random.default_rng(0)
    np.save(tmp_path / "a.npy", np.where(rng.random(TRUTH.shape) < 0.3, np.nan, TRUTH))
    np.save(tmp_path / "b.npy", TRUTH + rng.normal(0, 0.1, TRUTH.shape))
    (tmp_path / "c.npy").write_text("rubbish")
    return plan_files([tmp_path], tmp_path / "out.v2", BATCH)


def test_each_file_gets_what_it_needs_and_nothing_is_printed(files, capsys):
    reported = []
    outcomes = finish(restore_all(files, BATCH, reported.append))
    assert (reported, [outcome.failed for outcome in outcomes]) == (outcomes, [False, False, True])
    holed, filled, denoised = (np.load(path) for path in (*files.pairs[0], files.pairs[1][1]))
    np.testing.assert_array_equal(filled[~np.isnan(holed)], holed[~np.isnan(holed)])
    assert max(wl1.rmse(TRUTH, filled), wl1.rmse(TRUTH, denoised)) < 0.06
    assert capsys.readouterr() == ("", "")


def test_closing_cancels_within_a_file_and_a_rerun_goes_on(files):
    steps = restore_all(files, BATCH)
    assert next(step for step in steps if step.fraction > 0.34).stage == "2 of 3: b.npy"
    steps.close()
    assert {path.name for path in files.pairs[0][1].parent.iterdir()} == {"a.npy", ".a.npy.wl1.json"}
    assert [outcome.text[:4] for outcome in finish(restore_all(files, BATCH))[:2]] == ["skip", "done"]
