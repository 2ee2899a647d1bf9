"""What a release offered keeps working, and what it stored opens whole. Each folder here was written by `record.py`."""

import json
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from napari.layers import Image

import napari_wl1 as wl1
from napari_wl1.layers._base.records import settings_of

HERE = Path(__file__).parent
THEN = SimpleNamespace(**runpy.run_path(str(HERE / "record.py")))
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=sorted(path.parent.name for path in HERE.glob("*/interface.txt")))
def release(request, tmp_path):
    return Path(shutil.copytree(HERE / request.param, tmp_path / "release"))


def test_every_name_parameter_flag_widget_and_sample_is_still_there(release):
    assert set((release / "interface.txt").read_text().splitlines()) - set(THEN.interface()) == set()


def test_settings_files_pose_the_same_problem(release):
    assert wl1.Settings.load(release / "automatic.json") == wl1.Settings(**THEN.AUTOMATIC)
    settings = wl1.Settings.load(release / "wavelet.json")
    assert settings == wl1.Settings(**THEN.OPTIONS)
    again = wl1.inpaint(THEN.TRUTH, THEN.MISSING, settings=settings)
    np.testing.assert_allclose(again, np.load(release / "values.npy"), atol=0.02)


@pytest.mark.parametrize("name", THEN.RESULTS)
def test_results_open_whole(release, name):
    stored = wl1.io.read(release / name)
    np.testing.assert_array_equal(stored.data, np.load(release / "values.npy"), strict=True)
    assert (stored.channel_axis, stored.metadata["settings"]) == (0, wl1.Settings(**THEN.OPTIONS))
    assert {key: np.asarray(stored.metadata[key]).tolist() for key in THEN.METADATA} == THEN.METADATA


def test_a_streamed_store_opens_and_is_recognised_as_the_same_run(release):
    store, values = release / "streamed.zarr", np.load(release / "values.npy")
    stored = wl1.io.read(store)
    np.testing.assert_allclose(stored.data, values, atol=1e-3)
    assert stored.metadata["settings"] == wl1.Settings(**THEN.OPTIONS)
    before = np.array(stored.data)
    np.testing.assert_array_equal(
        wl1.io.reconstruct_to_zarr(THEN.TRUTH, store, THEN.MISSING, **THEN.OPTIONS).data, before
    )
    with pytest.raises(FileExistsError, match="other data"):
        wl1.io.reconstruct_to_zarr(THEN.TRUTH + 1, store, THEN.MISSING, **THEN.OPTIONS)


def test_a_layers_record_gives_its_settings(release):
    layer = Image(THEN.TRUTH, metadata={"wl1": json.loads((release / "layer.json").read_text())})
    assert settings_of(layer) == wl1.Settings(**THEN.OPTIONS)
