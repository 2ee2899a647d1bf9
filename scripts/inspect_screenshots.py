"""Make the pictures of docs/inspect.md in a real viewer: python scripts/inspect_screenshots.py [folder [scene ...]]"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import napari
import numpy as np
from _display import virtual_display
from PIL import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QComboBox, QPushButton, QTabBar
from skimage.transform import downscale_local_mean

from napari_wl1 import layers
from napari_wl1.widgets._runner import Runner

WINDOW = (1366, 768)
DOCK_WIDTH = 330


class Studio:
    """A viewer with the Inspect widget."""

    def __init__(self) -> None:
        self.viewer = napari.Viewer()
        self.dock, self.widget = self.viewer.window.add_plugin_dock_widget("napari-wl1", "Inspect")
        self.viewer.window.resize(*WINDOW)
        self.dock.parent().resizeDocks([self.dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
        self.settle()

    def settle(self) -> None:
        """Let timers fire, and work finish."""
        quiet_rounds = 0
        while quiet_rounds < 20:
            QApplication.processEvents()
            time.sleep(0.02)
            is_busy = any(runner.running for runner in self.dock.window().findChildren(Runner))
            quiet_rounds = 0 if is_busy else quiet_rounds + 1

    def start(self, theme: str, sample: str, keep: float | None, *methods: tuple[str, dict[str, Any]]) -> None:
        """Start afresh with a sample, hide all but a share of it, and choose the last method's result."""
        self.viewer.layers.clear()
        self.viewer.theme = theme
        (image,) = self.viewer.open_sample("napari-wl1", sample)
        if sample in ("camera", "astronaut"):  # The paper's pictures have half their size.
            image.data = downscale_local_mean(image.data, (2, 2, 1)[: image.data.ndim]).astype(np.uint8)
        mask = None if keep is None else layers.add_mask(self.viewer, image, keep=keep)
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

    def press(self, text: str) -> None:
        next(button for button in self.widget.findChildren(QPushButton) if button.text() == text).click()
        self.settle()

    def save(self, path: Path, dock_only: bool) -> None:
        self.settle()
        if dock_only:
            self.widget.grab().save(str(path))
        else:
            self.viewer.screenshot(str(path), canvas_only=False, flash=False)
        Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)


BOTH = ("uniform weights", {"weights": "uniform"}), ("scale weights", {})


def image(studio: Studio) -> Iterator[str]:
    studio.open_tab(0)
    studio.start("light", "camera", None)
    studio.press("Show tree")
    yield "tree"
    studio.start("dark", "astronaut", 0.15)
    studio.press("Uniform vs scale")
    yield "side-by-side"
    studio.pick("View", "Large coefficients by level")
    yield "significant"
    studio.pick("View", "Coefficient tree")


def signal(studio: Studio) -> Iterator[str]:
    studio.open_tab(0)
    studio.start("light", "heavisine", 80 / 1024, *BOTH)
    studio.press("Uniform vs scale")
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


def cube(studio: Studio) -> Iterator[str]:
    studio.start("dark", "indian_pines", 0.25, *((name, {**own, "tol": 0.01}) for name, own in BOTH))
    studio.open_tab(1)
    studio.pick("Plot", "Spectrum")
    cube, mask, uniform, _ = studio.viewer.layers
    error = abs(uniform.data - cube.data).sum(axis=0)  # The picture shows where uniform weights do worst.
    studio.viewer.cursor.position = (0, *np.unravel_index(error.argmax(), mask.data.shape))
    yield "plot-spectrum"


def comparison(studio: Studio) -> Iterator[str]:
    studio.start("dark", "camera", 0.15)
    studio.open_tab(2)
    studio.pick("Wavelet", "db2")
    studio.press("Compare")
    yield "compare"


def main(folder: str = "docs/images", *names: str) -> None:
    with virtual_display():
        studio = Studio()
        for scene in (image, signal, cube, comparison):
            if scene.__name__ in names or not names:
                for name in scene(studio):
                    studio.save(Path(folder, f"inspect-{name}.png"), dock_only=name.startswith("plot"))
        studio.viewer.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
