import numpy as np
from qtpy.QtCore import QThreadPool

import napari_wl1 as wl1
from napari_wl1 import _samples

PHOTO = _samples.camera()[100:132, 200:240]


def test_a_folder_is_restored_with_the_same_settings_and_can_be_cancelled(dock, press, qtbot, tmp_path):
    inputs, results = tmp_path / "in", tmp_path / "out"
    inputs.mkdir()
    gappy, noisy = np.where(wl1.random_mask(PHOTO.shape, 0.5), np.nan, PHOTO), wl1.add_noise(PHOTO, sigma=10)
    np.save(inputs / "gappy.npy", gappy)
    np.save(inputs / "noisy.npy", noisy)
    (inputs / "broken.npy").write_text("not an array")
    (inputs / "notes.docx").write_text("words")
    widget = dock("Reconstruct")
    widget._options._method.value = "Unweighted wavelets"
    press(widget, "Restore the folder")
    assert "Choose the folder" in widget._status.text()

    widget._folder.source.value, widget._folder.target.value = inputs, results
    press(widget, "Restore the folder", wait=False)
    press(widget, "Cancel")
    assert widget._status.text() == "Cancelled."
    qtbot.waitUntil(lambda: QThreadPool.globalInstance().activeThreadCount() == 0, timeout=60_000)
    press(widget, "Restore the folder")
    assert widget._status.text().startswith("2 of 3 files are done. 1 failed")
    assert all(text in widget._folder.log.toPlainText() for text in ("broken.npy: failed", "notes.docx: left out"))
    options = {"frame": "wavelet", "weights": "uniform"}
    assert np.array_equal(np.load(results / "gappy.npy"), wl1.inpaint(gappy, **options))
    assert np.array_equal(np.load(results / "noisy.npy"), wl1.denoise(noisy, **options))
