import csv
import io

import dask.array as da
import numpy as np
import pytest
import pywt
from napari.components import ViewerModel

from napari_wl1 import _samples, layers
from napari_wl1.core._contract.steps import finish
from napari_wl1.layers._inspect import plots as _plots


@pytest.fixture(scope="module")
def scene():
    viewer = ViewerModel()
    signal = viewer.add_image(_samples.heavisine(128)[None], name="truth", metadata={"times": np.arange(128) / 10})
    mask = layers.add_mask(viewer, signal, keep=0.5)
    for weights in ("uniform", "scale"):
        options = {"frame": "wavelet", "weights": weights, "periodic": True, "levels": 3}
        layers.add_reconstruction(viewer, signal, mask, **options).name = weights
    viewer.add_image(np.zeros((1, 128)), name="unrelated")
    return _plots.Scene(viewer, viewer.layers["scale"], signal, (0, 0))


def drawn(make, scene):
    return {series.name: series for series in finish(make(scene)).series}


def test_a_signal_comes_with_its_samples_and_every_result(scene):
    series, named = drawn(_plots.signal, scene), scene.viewer.layers
    assert list(series) == ["truth", "samples", "uniform", "scale"]
    observed = named[1].data[0] == 0
    np.testing.assert_array_equal(series["samples"].x, np.flatnonzero(observed) / 10)
    np.testing.assert_array_equal(series["samples"].y, named["truth"].data[0, observed])
    np.testing.assert_array_equal(series["uniform"].y, named["uniform"].data[0])


def test_convergence_is_each_results_history(scene):
    for name, series in drawn(_plots.convergence, scene).items():
        history = scene.viewer.layers[name].metadata["wl1_result"].history
        assert list(zip(series.x, series.y, strict=True)) == [(row.iteration, row.residual) for row in history]


def test_levels_and_pairs_are_those_of_pywavelets(scene):
    true, found = (
        pywt.wavedec(x.data[0] - x.data.mean(), "db3", "periodization", 3) for x in (scene.reference, scene.layer)
    )
    levels = drawn(_plots.by_level, scene)
    np.testing.assert_allclose(levels["largest magnitude"].y[1:], [abs(c).max() for c in found[1:]], rtol=0.02)
    np.testing.assert_allclose(levels["mean weight"].y, np.sqrt([16, 16, 32, 64]), rtol=1e-6)
    pairs = drawn(_plots.against_truth, scene)["scale"]
    np.testing.assert_allclose([pairs.x, pairs.y], abs(np.array([np.hstack(true), np.hstack(found)])), atol=2e-4)


def test_a_spectrum_is_read_under_the_cursor_and_nothing_else_is():
    cube, read = np.random.default_rng(0).random((6, 8, 8)), []

    def noting(block, block_id=None):
        read.append(block_id)
        return block

    lazy = da.from_array(cube, (6, 4, 4)).map_blocks(noting, meta=cube[:0])
    viewer = ViewerModel()
    metadata = {"wavelengths": np.arange(400, 700, 50), "wavelength_units": "nm"}
    layer = viewer.add_image(lazy, scale=(1, 2, 2), translate=(0, 10, 0), metadata=metadata, cache=False)
    read.clear()
    plot = finish(_plots.spectrum(_plots.Scene(viewer, layer, None, (3, 20, 4))))
    np.testing.assert_array_equal(plot.series[0][1:3], [metadata["wavelengths"], cube[:, 5, 2]])
    assert (plot.x_label, plot.title, read) == ("wavelength (nm)", "Spectrum at [:, 5, 2]", [(0, 1, 0)])


@pytest.mark.parametrize(
    ("make", "words"),
    [(_plots.spectrum, "single band"), (_plots.convergence, "No result"), (_plots.against_truth, "reference")],
)
def test_a_plot_that_cannot_be_made_says_why(scene, make, words):
    with pytest.raises(ValueError, match=words):
        make(scene._replace(layer=scene.viewer.layers["unrelated"], reference=None))


@pytest.mark.parametrize("name", ["=1+1", "+1", "-2+3", "@SUM(A1)", "\t=1+1", " =1"])
def test_no_name_in_a_saved_table_is_a_formula(name):
    file = io.StringIO()
    _plots.Plot("", name, name, [_plots.Series(name, np.array([-1]), np.array([-2.5]))]).write_csv(file)
    assert list(csv.reader(io.StringIO(file.getvalue()))) == [
        ["series", f"'{name}", f"'{name}"],
        [f"'{name}", "-1", "-2.5"],
    ]
