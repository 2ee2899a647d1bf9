import threading

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog, QPushButton
from skimage import data

import napari_wl1 as wl1
from napari_wl1.core._contract.steps import Step
from napari_wl1.core._scan import rehearsal as _rehearsal

PICTURE = data.camera()[60:252:4, 130:386:4]


@pytest.fixture
def planning(dock):
    def opened():
        widget = dock("Mask")
        widget._task.value = "plan"
        return widget, widget._planner

    return opened


@pytest.fixture
def save(press, monkeypatch, tmp_path):
    def saved(widget, text, name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / name), ""))
        press(widget, text)
        return tmp_path / name

    return saved


def offered(widget):
    buttons = (button for button in widget.findChildren(QPushButton) if button.isVisibleTo(widget))
    return {button.text() for button in buttons} & {"Next positions", "Rehearse", "Save as CSV…", "Save the table…"}


def test_a_partial_scan_gets_positions_that_are_saved_as_edited_and_are_no_mask(viewer, planning, press, save):
    scan = np.where(wl1.random_mask(PICTURE.shape, 0.1, pattern="even"), np.nan, PICTURE)
    viewer.add_image(scan, name="scan")
    widget, planner = planning()
    assert offered(widget) == {"Next positions"}
    planner._count.value = 60
    press(widget, "Next positions")
    layer, expected = viewer.layers["scan next"], wl1.next_samples(scan, count=60)
    assert np.array_equal(layer.data, expected)
    assert widget._mask.layer is None
    assert offered(widget) == {"Next positions", "Save as CSV…"}

    layer.data[:5] = expected[:5] = 0
    table = np.genfromtxt(save(widget, "Save as CSV…", "next.csv"), int, delimiter=",", names=True)
    assert table.dtype.names == ("y", "x")
    assert table.tolist() == sorted(zip(*np.nonzero(expected), strict=True))
    assert np.array_equal(wl1.io.read(save(widget, "Save as mask…", "next.tif")).data, 255 * expected)


def test_lines_of_a_colour_picture_are_chosen_under_its_mask_and_inside_the_region(viewer, planning, press, save):
    image = viewer.add_image(data.astronaut()[:192:4, 128:384:4], rgb=True)
    missing = wl1.layers.add_mask(viewer, image, keep=0.25, pattern="lines").data > 0
    widget, planner = planning()
    assert offered(widget) == {"Next positions", "Rehearse"}
    planner._pattern.value, planner._count.value = "lines", 3
    planner._region.layer = viewer.add_shapes([[(19.5, 9.5), (50, 39.5)]], shape_type="rectangle")
    press(widget, "Next positions")
    chosen = wl1.io.read(save(widget, "Save as mask…", "next.tif")).data > 0
    assert chosen.sum() == (chosen & missing)[20:, 10:40].sum() == 3 * 30
    assert chosen.any(axis=1).sum() == 3


def test_a_rehearsal_plots_what_its_mask_gives_on_the_plane_in_view(viewer, planning, press, save):
    viewer.add_image(np.stack([np.zeros_like(PICTURE), PICTURE]), name="stack")
    viewer.dims.set_point(0, 0)
    widget, planner = planning()
    assert offered(widget) == {"Rehearse"}
    press(widget, "Rehearse")
    assert "blank" in widget._status.text()

    viewer.dims.set_point(0, 1)
    planner._most.value = "25"
    press(widget, "Rehearse")
    missing = viewer.layers["stack mask"].data > 0
    table = np.genfromtxt(save(widget, "Save the table…", "doses.csv"), delimiter=",", names=True)
    assert table["dose_percent"][-1] == 100 * (1 - missing.mean()) == 25
    reached = wl1.psnr(PICTURE, wl1.inpaint(PICTURE, missing, effort="fast"))
    assert table["guided_psnr_db"][-1] == pytest.approx(reached, abs=0.01)
    for curve, name in planner._canvas._entries:
        np.testing.assert_allclose(curve.getData(), (table["dose_percent"], table[f"{name}_psnr_db"]), rtol=1e-4)
    assert len(planner._canvas._entries) == 3
    assert widget._mask.layer is viewer.layers["stack mask"]

    widget._image.layer = viewer.add_image(PICTURE.T)
    assert offered(widget) == {"Rehearse"}
    assert not planner._canvas.isVisibleTo(widget)


def test_cancelling_a_rehearsal_keeps_its_rounds_and_ends_its_thread(viewer, planning, press, qtbot, monkeypatch):
    ended = threading.Event()

    def endless_second_round(*_):
        try:
            while not ended.wait(0.01):
                yield Step(0.0, "Choosing")
        finally:
            ended.set()

    monkeypatch.setattr(_rehearsal, "plan_plane", endless_second_round)
    viewer.add_image(PICTURE)
    widget, planner = planning()
    press(widget, "Rehearse", wait=False)
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=180_000)
    press(widget, "Cancel")
    qtbot.waitUntil(ended.is_set)
    assert widget._status.text() == "Cancelled."
    (dose,) = planner._rehearsal.doses
    assert 1 - viewer.layers[-1].data.mean() == pytest.approx(dose)
