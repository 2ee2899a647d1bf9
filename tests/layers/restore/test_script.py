import napari
import npe2
import numpy as np
import pytest
from napari.components import ViewerModel

from napari_wl1 import layers
from napari_wl1.layers._base.records import settings_of
from napari_wl1.layers._restore.script import Call, script


def script_for(viewer, image, output, mask=None):
    return script(viewer.layers, [Call([(image, mask)], settings_of(output))])


@pytest.fixture
def viewer():
    npe2.PluginManager.instance().discover()
    return ViewerModel()


@pytest.fixture
def execute(monkeypatch):
    def run(code, viewer=None):
        monkeypatch.setattr(napari, "current_viewer", lambda: viewer)
        exec(code, names := {})
        return names["output"].data

    return run


@pytest.mark.parametrize("key", ["camera", "astronaut", "brick", "circles", "heavisine", "runge", "indian_pines"])
def test_every_sample_opens(viewer, key):
    (layer,) = viewer.open_sample("napari-wl1", key)
    assert layer.rgb == (key == "astronaut")
    assert np.ptp(layer.data) > 0


def test_a_script_rebuilds_a_whole_chain_of_layers_from_nothing(viewer, execute):
    (clean,) = viewer.open_sample("napari-wl1", "heavisine")
    noisy = layers.add_noisy(viewer, clean, sigma=0.2, rng=None)
    mask = layers.add_mask(viewer, noisy, keep=0.3, pattern="blocks", damaged=True, rng=5)
    damaged = viewer.layers[-1]
    damaged.name = 'it\'s "damaged"\n'
    output = layers.add_reconstruction(viewer, damaged, mask, frame="wavelet", wavelet="sym4", sigma=0.2)
    assert np.array_equal(execute(script_for(viewer, damaged, output, mask)), output.data)


def test_a_script_opens_files_and_asks_for_painted_masks(viewer, execute, tmp_path):
    np.save(tmp_path / "scan.npy", np.random.default_rng(0).random((32, 32)))
    (image,) = viewer.open(tmp_path / "scan.npy", plugin="napari")
    mask = layers.add_mask(viewer, image, keep=0.8)
    output = layers.add_reconstruction(viewer, image, mask, frame="wavelet")
    assert np.array_equal(execute(script_for(viewer, image, output, mask)), output.data)

    mask.paint((9, 9), 1)
    output = layers.add_reconstruction(viewer, image, mask, frame="wavelet")
    code = script_for(viewer, image, output, mask)
    assert np.array_equal(execute(code, viewer), output.data)
    with pytest.raises(LookupError, match="scan mask"):
        execute(code)


def test_a_script_keeps_separate_planes_apart_and_refuses_a_layer_that_was_changed(viewer, execute):
    (cube,) = viewer.open_sample("napari-wl1", "indian_pines")
    cube.data = cube.data[:3, :16, :16]
    output = layers.add_reconstruction(viewer, cube, frame="wavelet", sigma=50, axes=(1, 2), channel_axis=None)
    assert settings_of(output).channel_axis is None
    code = script_for(viewer, cube, output)
    assert np.array_equal(execute(code, viewer), output.data)
    with pytest.raises(LookupError, match="changed in memory"):
        execute(code)
