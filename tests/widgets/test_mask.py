import threading

import numpy as np

import napari_wl1 as wl1
from napari_wl1.layers._damage import mask as _mask


def test_simulating_leaves_the_gui_thread_and_says_the_share(viewer, dock, press, monkeypatch):
    threads = []

    def random_mask(*arguments, **options):
        threads.append(threading.current_thread())
        return wl1.random_mask(*arguments, **options)

    monkeypatch.setattr(_mask, "random_mask", random_mask)
    viewer.add_image(np.ones((3, 40, 50)), name="scan")
    widget = dock("Mask")
    widget._pattern.value, widget._keep.value, widget._seed.value = "lines", "25", "7"
    widget._separate.value = widget._damaged.value = True
    press(widget, "Add mask")

    expected = wl1.random_mask((3, 40, 50), 0.25, pattern="lines", axes=(1, 2), rng=7)
    assert np.array_equal(viewer.layers["scan mask"].data, expected)
    assert np.array_equal(np.isnan(viewer.layers["scan damaged"].data), expected)
    assert widget._summary.text() == "Missing means NaN, or painted in 'scan mask'. That is 75%."
    assert threads[0] is not threading.main_thread()

    widget._keep.value = "150"
    press(widget, "Add mask")
    assert "at most 100" in widget._status.text()


def test_finding_real_gaps(viewer, dock, press):
    scan = np.random.default_rng(0).normal(100, 2, (40, 50))
    scan[3, 3], scan[9, 9], scan[20, 20], scan[:, 30] = np.nan, -9999, 500, 0
    viewer.add_image(scan)
    widget = dock("Mask")
    widget._task.value, widget._nodata.value = "find", "-9999"
    widget._spikes.value = widget._lines.value = True
    press(widget, "Find gaps")
    assert np.array_equal(viewer.layers[-1].data, ~(abs(scan - 100) < 50))


def test_drawing_then_growing_combining_and_inverting(viewer, dock, press, qtbot):
    viewer.add_image(np.ones((20, 20)))
    widget = dock("Mask")
    widget._task.value = "draw"
    press(widget, "New mask to paint")
    drawn = viewer.layers.selection.active
    assert drawn.mode == "paint"
    drawn.brush_size = 1
    drawn.paint((10, 10), 1)
    qtbot.waitUntil(lambda: "That is 0.25%." in widget._summary.text())

    expected = np.zeros((20, 20), bool)
    expected[9:12, 9:12] = True
    press(widget, "Grow")
    assert np.array_equal(viewer.layers[-1].data, expected)
    widget._other.layer = viewer.add_shapes([[(-1, -1), (9.5, 21)]], shape_type="rectangle")
    expected[:10] = False
    press(widget, "Subtract")
    assert np.array_equal(viewer.layers[-1].data, expected)
    press(widget, "Invert")
    assert np.array_equal(viewer.layers[-1].data, ~expected)
    assert drawn.data.sum() == 1


def test_a_stroke_marks_its_own_plane_unless_all_are_asked_for(viewer, dock, press, qtbot):
    viewer.add_image(np.ones((5, 20, 20)))
    viewer.dims.set_point(0, 2)
    widget = dock("Mask")
    widget._task.value = "draw"
    for everywhere, share in ((False, "0.05%"), (True, "0.25%")):
        widget._everywhere.value = everywhere
        press(widget, "New mask to paint")
        drawn = viewer.layers[-1]
        drawn.brush_size = 1
        drawn.paint((2, 10, 10)[-drawn.ndim :], 1)
        assert (
            np.broadcast_to(drawn.data, (5, 20, 20)).sum(axis=(1, 2)).tolist()
            == [everywhere] * 2 + [1] + [everywhere] * 2
        )
        qtbot.waitUntil(lambda share=share: f"That is {share}." in widget._summary.text())
    drawn.undo()
    qtbot.waitUntil(lambda: "That is 0%." in widget._summary.text())


def test_finding_no_gaps_adds_no_layer(viewer, dock, press):
    viewer.add_image(np.eye(20))
    widget = dock("Mask")
    widget._task.value = "find"
    press(widget, "Find gaps")
    assert len(viewer.layers) == 1
    assert "No gaps were found" in widget._status.text()
