import dask.array as da
import numpy as np
import pytest
import zarr
from qtpy.QtWidgets import QApplication, QFileDialog

import napari_wl1 as wl1
from napari_wl1 import _samples, layers
from napari_wl1.widgets._controls import Form
from napari_wl1.widgets._reconstruct._options import OptionControls

PHOTO = _samples.camera()[100:164, 200:264]
PAPER = wl1.Settings(frame="wavelet")


def offered(widget):
    shown = {text for text, button in widget._findings._buttons.items() if not button.isHidden()}
    return shown - {"Before and after", "Save result…"}


def test_pick_the_layer_and_press_run(viewer, dock, press):
    mask = layers.add_mask(viewer, viewer.add_image(PHOTO, name="scan"), keep=0.3)
    widget = dock("Reconstruct")
    assert widget._summary.text() == "Fill 70% of 64×64"
    press(widget, "Run")

    expected = wl1.reconstruct(PHOTO, mask.data)
    assert np.array_equal(viewer.layers["scan restored"].data, expected.data)
    before, after = (wl1.psnr(PHOTO, picture) for picture in (np.where(mask.data, PHOTO.min(), PHOTO), expected.data))
    assert after > before + 10
    assert f"PSNR {before:.1f} → {after:.1f} dB, SSIM" in widget._findings._scores.text()
    assert f"{expected.estimated_rmse:.3g}" in widget._findings._facts.text()
    assert max(expected.blend, key=expected.blend.get) in widget._findings._method.text()
    assert "Blend" not in widget._findings._facts.text()
    assert offered(widget) == {"Uncertainty", "Error map"}
    for _ in range(2):
        press(widget, "Uncertainty")
    assert len(viewer.layers) == 4
    assert viewer.layers[-1].colorbar.visible
    assert np.array_equal(viewer.layers[-1].data, expected.uncertainty)
    press(widget, "Error map")
    assert np.array_equal(viewer.layers[-1].data, abs(expected.data - PHOTO))
    assert not viewer.layers[-2].visible


def test_a_whole_image_is_denoised_and_the_removed_noise_can_be_added(viewer, dock, press):
    noisy = wl1.add_noise(PHOTO, sigma=15)
    viewer.add_image(noisy)
    widget = dock("Reconstruct")
    widget._options._method.value = "Weighted wavelets"
    assert widget._summary.text() == "Denoise 64×64"
    press(widget, "Run")
    assert offered(widget) == {"Removed noise"}
    press(widget, "Removed noise")
    expected = wl1.reconstruct(noisy, frame="wavelet", sigma="auto")
    np.testing.assert_allclose(viewer.layers[-1].data, (noisy - expected.data) / expected.sigma, rtol=1e-5)


def test_the_role_of_an_extra_axis_is_guessed_shown_and_obeyed(viewer, dock, press):
    cube = _samples.indian_pines()[0][:4, :16, :20]
    mask = layers.add_mask(viewer, viewer.add_image(cube, metadata={"wavelengths": [1, 2, 3, 4]}), keep=0.5)
    widget, missing = dock("Reconstruct"), np.broadcast_to(mask.data, cube.shape)
    widget._options.show(PAPER)
    (role,) = widget._inputs.roles._boxes
    assert role.currentText() == "Bands"
    for text, plan, axes in (
        ("Bands", "Fill 50% of 16×20, 4 bands together", {"channel_axis": 0}),
        ("Volume", "Fill 50% of 4×16×20 as a volume", {}),
        ("Separate planes", "Fill 50% of 16×20, 4 planes separately", {"axes": (1, 2)}),
    ):
        role.setCurrentText(text)
        assert widget._summary.text() == plan
        press(widget, "Run")
        assert np.array_equal(viewer.layers[-1].data, wl1.inpaint(cube, missing, frame="wavelet", **axes))
    viewer.layers.selection.active = viewer.layers[-2]
    press(widget, "From layer")
    assert role.currentText() == "Volume"


def test_preview_follows_the_view_and_the_settings(viewer, dock, qtbot):
    mask = layers.add_mask(viewer, viewer.add_image(PHOTO, name="scan"), keep=0.5)
    widget = dock("Reconstruct")
    widget._options.show(PAPER)
    camera = viewer.scene.camera

    def await_preview(window, **options):
        expected = wl1.inpaint(PHOTO[window], mask.data[window], frame="wavelet", **options)
        qtbot.waitUntil(
            lambda: len(viewer.layers) == 4 and np.array_equal(viewer.layers[2].data, expected), timeout=60_000
        )
        qtbot.waitUntil(lambda: not widget._preview._runner.running, timeout=60_000)
        preview, outline = viewer.layers[2:]
        assert preview.translate.tolist() == outline.translate.tolist() == [part.start for part in window]
        assert np.array_equal(outline.data, mask.data[window])
        assert outline.contour == 1

    camera.center, camera.zoom = (1, 1), 1000
    widget._previewing.value = True
    await_preview(np.s_[0:32, 0:32])
    camera.center = (62, 1)
    await_preview(np.s_[32:64, 0:32])
    widget._options._fields["wavelet"][1].value = "haar"
    await_preview(np.s_[32:64, 0:32], wavelet="haar")
    assert widget._inputs._image.count() == 1
    widget._previewing.value = False
    assert len(viewer.layers) == 2


def test_settings_are_saved_reset_loaded_and_copied_as_python(viewer, dock, press, tmp_path, monkeypatch):
    layers.add_mask(viewer, viewer.add_image(PHOTO), keep=0.5)
    widget, path = dock("Reconstruct"), tmp_path / "settings.json"
    for dialog in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
    settings = wl1.Settings(frame="wavelet", wavelet="coif1", alpha=1.5, sigma=2.5)
    widget._options.show(settings)
    press(widget, "Save…")
    assert wl1.Settings.load(path) == settings
    press(widget, "Reset")
    assert widget._options.settings() == wl1.Settings()
    press(widget, "Load…")
    assert widget._options.settings() == settings

    press(widget, "Run")
    press(widget, "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    assert names["output"] is viewer.layers[3]
    assert np.array_equal(names["output"].data, viewer.layers[2].data)

    path.write_text("not settings")
    press(widget, "Load…")
    assert "Cannot use" in widget._status.text()
    assert widget._options.settings() == settings


def test_a_lazy_layer_streams_to_zarr(viewer, dock, press, tmp_path):
    noisy = wl1.add_noise(PHOTO, sigma=15)
    viewer.add_image(da.from_array(noisy, 32))
    widget = dock("Reconstruct")
    widget._options._method.value = "Weighted wavelets"
    widget._inputs.store.streaming.value = True
    press(widget, "Run")
    assert "Choose where" in widget._status.text()
    widget._inputs.store.file.value = tmp_path / "out"
    press(widget, "Run")
    stored = zarr.open(tmp_path / "out.zarr")[:]
    assert np.array_equal(viewer.layers[1].data.compute(), stored)
    assert wl1.psnr(PHOTO, stored) > wl1.psnr(PHOTO, noisy) + 1
    press(widget, "Copy as Python")
    assert "sigma='auto'" in QApplication.clipboard().text()

    widget._options._fields["wavelet"][1].value = "haar"
    press(widget, "Run")
    assert "overwrite" in widget._status.text()
    assert not widget._inputs.store.overwrite.native.isHidden()
    widget._inputs.store.overwrite.value = True
    press(widget, "Run")
    assert not np.array_equal(zarr.open(tmp_path / "out.zarr")[:], stored)
    assert [layer.name for layer in viewer.layers][1:] == ["Image, scale weights haar, denoised"]
    assert not widget._inputs.store.overwrite.value


@pytest.fixture
def options(qtbot):
    qtbot.addWidget(form := Form())
    options = OptionControls(form)
    options.add_rare(form)
    yield options
    del form


@pytest.mark.parametrize(
    "given",
    [
        {"effort": "best", "sigma": "auto", "noise": "poisson-gaussian", "rng": 2**40},
        {"sigma": "auto", "noise": "multiplicative", "repair": "stripes"},
        {"sigma": (1e-9, 0.1, 3.0)},
        {"frame": "wavelet", "weights": "reweighted", "reweightings": 2, "lam": 1 / 3, "levels": 4, "center": False},
        {"frame": "wavelet", "weights": np.ones((4, 4)), "periodic": True, "tol": 1e-7, "max_iter": 9},
        {"frame": "haar-framelet", "weights": "uniform", "patch_size": 4},
    ],
)
def test_the_controls_give_back_any_settings(options, given):
    options.show(wl1.Settings(**given))
    assert options.settings() == wl1.Settings(**given)


def test_only_the_controls_that_apply_are_shown_and_each_has_a_tooltip(options):
    def shown():
        return {name for name, (_, control) in options._fields.items() if not control.native.isHidden()}

    assert all(control.native.toolTip() for _, control in options._fields.values())
    assert shown() == {"method", "effort", "task", "repair", "max_iter", "rng"}
    options._method.value = "Unweighted wavelets"
    options._task.value = "lam"
    assert shown() == {"method", "wavelet", "task", "lam", "levels", "tol", "max_iter", "center", "periodic"}
    options._method.value = "Automatic"
    assert options.settings() == wl1.Settings()
