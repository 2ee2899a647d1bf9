"""What the user sees of a result: the wipe, the plot of a signal, a cube, and the saved file."""

import napari
import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QFileDialog

import napari_wl1 as wl1
from napari_wl1 import _samples, layers
from napari_wl1.layers._workarounds import canvas_widget
from napari_wl1.widgets import _clock

PHOTO = _samples.camera()[100:132, 200:240]
PAPER = {"frame": "wavelet"}
PATIENCE = {"timeout": 60_000}


def test_a_composite_keeps_its_look_and_the_wipe_shows_each_side(qtbot, press):
    viewer = napari.Viewer()
    try:
        truth = np.stack([[PHOTO, PHOTO[::-1]]] * 2).astype(float)
        noisy = wl1.add_noise(truth, sigma=25)
        channels = viewer.add_image(noisy, channel_axis=1, contrast_limits=(0, 255))

        def seen():
            return viewer.screenshot(flash=False)[..., :3].astype(float)

        widget = viewer.window.add_plugin_dock_widget("napari-wl1", "Reconstruct")[1]
        widget._options._method.value = "Weighted wavelets"
        viewer.window.resize(1100, 700)
        qtbot.waitUntil(lambda: widget._is_placed and canvas_widget(viewer).width() > 300, **PATIENCE)
        qtbot.wait(100)
        viewer.fit_to_view()
        before = seen()
        for widget._inputs._image.layer in channels:
            press(widget, "Run")
            np.testing.assert_allclose(seen().mean(axis=(0, 1)), before.mean(axis=(0, 1)), rtol=0.1)
        after, state = seen(), [(layer, layer.visible) for layer in viewer.layers]
        assert abs(after - before).mean() > 3

        press(widget, "Before and after")
        wipe, width = widget._findings.wipe, after.shape[1]
        grip = QPoint(wipe.width() // 2, 100)
        for shift in (0, -60):
            qtbot.mousePress(wipe, Qt.MouseButton.LeftButton, pos=grip)
            qtbot.mouseMove(wipe, grip + QPoint(shift, 0))
            qtbot.mouseRelease(wipe, Qt.MouseButton.LeftButton, pos=grip)
            picture, edge = seen(), width // 2 + shift
            np.testing.assert_allclose(picture[:, : edge - 1], before[:, : edge - 1], atol=1)
            np.testing.assert_allclose(picture[:, edge + 2 :], after[:, edge + 2 :], atol=1)
        press(widget, "Before and after")
        assert [(layer, layer.visible) for layer in viewer.layers] == state
        assert np.array_equal(seen(), after)

        press(widget, "Before and after")
        viewer.layers.pop()
        assert widget._findings.wipe is None
    finally:
        viewer.close()


def test_a_signal_is_plotted_as_it_is_opened_masked_and_restored(viewer, qtbot):
    def shown(*names):
        def drawn():
            view = viewer.window.dock_widgets.get("Signal")
            return {} if view is None or view.plot is None else {one.name: one for one in view.plot.series}

        qtbot.waitUntil(lambda: list(drawn()) == list(names), **PATIENCE)
        return list(drawn().values())

    signal = viewer.add_image(_samples.heavisine(200)[None], name="wave")
    mask = layers.add_mask(viewer, signal, keep=0.5)
    truth, samples = shown("truth", "100 measured samples")
    assert np.array_equal(truth.y, signal.data[0])
    assert np.array_equal(samples.x, np.flatnonzero(mask.data == 0))
    output = layers.add_reconstruction(viewer, signal, mask, effort="fast")
    *_, result = shown("truth", "100 measured samples", output.name)
    assert np.array_equal(result.y, output.data[0])
    assert np.array_equal(result.spread, 2 * output.metadata["wl1_result"].uncertainty[0])
    output.visible = False
    shown("truth", "100 measured samples")
    viewer.layers.clear()
    qtbot.waitUntil(lambda: "Signal" not in viewer.window.dock_widgets)
    viewer.open_sample("napari-wl1", "runge")
    shown("Runge")


def test_a_cube_is_turned_upright_with_wavelengths_and_false_colour(viewer, dock, press, settle):
    cube, wavelengths = _samples.indian_pines()
    cube, wavelengths = np.moveaxis(cube[:60:3, :24, :28], 0, -1), wavelengths[:60:3]
    viewer.add_image(cube)
    widget = dock("Reconstruct")
    assert viewer.dims.displayed == (0, 1)
    assert widget._summary.text() == "Denoise 24×28, 20 bands together"

    viewer.layers.clear()
    image = viewer.add_image(cube, metadata={"wavelengths": wavelengths, "wavelength_units": "Nanometers"})
    viewer.dims.set_point(2, 7)
    assert viewer.dims.axis_labels[2] == f"λ {wavelengths[7]:.5g} nm"
    switch = widget._inputs.false_colour
    switch.click()
    settle(widget)
    for colour, wanted in enumerate((850, 660, 550)):
        band = cube[..., abs(wavelengths - wanted).argmin()]
        assert np.corrcoef(viewer.layers[-1].data[:, :, 7, colour].ravel(), band.ravel())[0, 1] > 0.98
    switch.click()
    assert list(viewer.layers) == [image]


def test_a_result_is_saved_with_its_metadata_and_in_the_sources_type(viewer, dock, press, tmp_path, monkeypatch):
    image = viewer.add_image(PHOTO, scale=(0.5, 0.5), units="um")
    output = layers.add_reconstruction(viewer, image, sigma=5, **PAPER)
    widget, path = dock("Reconstruct"), tmp_path / "result.tif"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    for is_rounded, expected in ((False, output.data), (True, output.data.round().clip(0, 255).astype(np.uint8))):
        widget._findings._same_type.setChecked(is_rounded)
        press(widget, "Save result…")
        saved = wl1.io.read(path)
        assert saved.data.dtype == expected.dtype
        assert np.array_equal(saved.data, expected)
        assert (saved.metadata["settings"].sigma, tuple(saved.metadata["pixel_size"])) == (5, (0.5, 0.5))


def test_long_work_gets_a_forecast_that_leaves_out_compiling(monkeypatch):
    def left_after(*notes):
        now = 0.0
        monkeypatch.setattr(_clock, "monotonic", lambda: now)
        clock = _clock.Clock()
        for now, fraction, is_compiling in notes:  # noqa: B007
            clock.note(fraction, is_compiling)
        return clock.seconds_left()

    assert left_after((2, 0.1, False)) == pytest.approx(18)
    assert left_after((2, 0.5, False)) is None
    assert left_after((30, 0.1, True), (32, 0.2, False)) == pytest.approx(16)
    assert left_after((3, 0.9, False), (4, 0.0, False), (6, 0.1, False)) == pytest.approx(18)
    assert [_clock.spoken(seconds) for seconds in (1, 18, 200, 9000)] == ["5 s", "20 s", "3 min", "2.5 h"]
