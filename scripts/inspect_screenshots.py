"""Make the pictures of docs/inspect.md in a real viewer: python scripts/inspect_screenshots.py [folder [name ...]]"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import napari
import numpy as np
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QComboBox, QDockWidget, QTabBar
from skimage.transform import downscale_local_mean

from napari_wl1 import layers
from napari_wl1.layers._inspect.tree.view import TreeView
from napari_wl1.widgets._runner import Runner

WINDOW = (1100, 768)
DOCK_WIDTH = 330


class Studio:
    """A viewer with the Inspect widget."""

    def __init__(self) -> None:
        self.viewer = napari.Viewer()
        self.dock, self.widget = self.viewer.window.add_plugin_dock_widget("napari-wl1", "Inspect")
        for dock in self.dock.parent().findChildren(QDockWidget):
            dock.setVisible(dock is self.dock)  # napari's own docks would take a third of each picture
        self.viewer.window.resize(*WINDOW)
        self.dock.parent().resizeDocks([self.dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
        self.settle()

    def settle(self) -> None:
        """Let timers fire, and work finish."""
        quiet_rounds = 0
        while quiet_rounds < 20:
            QApplication.processEvents()
            time.sleep(0.02)
            quiet_rounds = 0 if any(runner.running for runner in self.widget.findChildren(Runner)) else quiet_rounds + 1

    def restore(self, sample: str, keep: float, *methods: tuple[str, dict[str, Any]]) -> None:
        """Start afresh with a sample, hide most of it, and choose the last method's result."""
        self.viewer.layers.clear()
        (image,) = self.viewer.open_sample("napari-wl1", sample)
        if sample == "camera":  # small enough for each coefficient to get a pixel of the screen
            image.data = downscale_local_mean(image.data, 2).astype(np.uint8)
        mask = layers.add_mask(self.viewer, image, keep=keep)
        mask.visible = False
        self.viewer.reset_view()
        for name, options in methods:
            layers.add_reconstruction(self.viewer, image, mask, frame="wavelet", **options).name = name
        self.pick("Layer", self.viewer.layers[-1].name if methods else image.name)

    def pick(self, label: str, entry: str) -> None:
        (box,) = (
            box for box in self.widget.findChildren(QComboBox) if box.accessibleName() == label and box.isVisible()
        )
        box.setCurrentText(entry)
        box.activated.emit(box.currentIndex())
        self.settle()

    def open_tab(self, index: int) -> None:
        self.widget.findChild(QTabBar).setCurrentIndex(index)

    def show_tree(self) -> TreeView:
        self.open_tab(0)
        self.widget._show_tree()
        self.settle()
        return TreeView.of(self.viewer)

    def save(self, path: Path, dock_only: bool) -> None:
        self.settle()
        if dock_only:
            self.widget.grab().save(str(path))
        else:
            self.viewer.screenshot(str(path), canvas_only=False, flash=False)
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)


BOTH = ("uniform weights", {"weights": "uniform"}), ("scale weights", {})


def image(studio: Studio) -> Iterator[str]:
    studio.restore("camera", 0.5, ("restored", {"wavelet": "db2"}))
    view = studio.show_tree()
    for name, title in [
        ("coefficients", "Wavelet coefficients"),
        ("weights", "Weights"),
        ("significant", "Significant coefficients"),
        ("tree", "Coefficient tree"),
    ]:
        studio.pick("View", title)
        yield name
    studio.pick("View", "Wavelet coefficients")
    subband = view.study.analysis.domain.pyramid.subbands[-4]
    inside = view.study.analysis.magnitudes[subband.slices]
    view.choose(tuple(np.add(np.unravel_index(inside.argmax(), inside.shape), [part.start for part in subband.slices])))
    yield "click"


def signal(studio: Studio) -> Iterator[str]:
    studio.viewer.theme = "light"
    studio.restore("heavisine", 80 / 1024, *((name, {**own, "periodic": True, "levels": 10}) for name, own in BOTH))
    view = studio.show_tree()
    studio.pick("View", "Coefficient tree")
    view.choose((32 + int(view.study.analysis.magnitudes[32:64].argmax()),))
    yield "signal-tree"
    studio.open_tab(1)
    for name, title in [
        ("signal", "Signal or row"),
        ("convergence", "Convergence"),
        ("levels", "Magnitude and weight by level"),
        ("recovered", "Recovered against true"),
    ]:
        studio.pick("Plot", title)
        yield f"plot-{name}"
    studio.viewer.theme = "dark"


def cube(studio: Studio) -> Iterator[str]:
    studio.restore("indian_pines", 0.25, *((name, {**own, "tol": 0.01}) for name, own in BOTH))
    studio.open_tab(1)
    studio.pick("Plot", "Spectrum")
    cube, mask, uniform, _ = studio.viewer.layers
    error = abs(uniform.data - cube.data).sum(axis=0)  # where uniform weights do worst
    studio.viewer.cursor.position = (0, *np.unravel_index(error.argmax(), mask.data.shape))
    yield "plot-spectrum"


def comparison(studio: Studio) -> Iterator[str]:
    studio.restore("camera", 0.15)
    studio.open_tab(2)
    studio.pick("Wavelet", "db2")
    studio.widget._run_comparison()
    yield "compare"


def main(folder: str = "docs/images", *names: str) -> None:
    studio = Studio()
    for scene in (image, signal, cube, comparison):
        if scene.__name__ in names or not names:
            for name in scene(studio):
                studio.save(Path(folder, f"inspect-{name}.png"), dock_only=name.startswith("plot"))
    studio.viewer.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
