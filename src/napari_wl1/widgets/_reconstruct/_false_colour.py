"""The switch that shows a cube and its results in false colour."""

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox

from ...layers._base.axes import Axes, is_signal
from ...layers._base.records import VIEW, kind_of
from ...layers._base.snapshot import Snapshot
from ...layers._base.stacking import relatives_of
from ...layers._cubes import FALSE_COLOUR, colour_bands, colouring, false_colour_of, show_false_colour
from .._runner import Runner

_MOST_LETTERS = 24  # A longer description of the bands would widen the dock.


class FalseColour(QCheckBox):
    """It is ticked for as long as the chosen image has such a view."""

    said = Signal(str)

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer, self._runner = viewer, Runner(self)
        self._image: Image | None = None
        self._axes: Axes | None = None
        self._bands: list[int] = []
        self._description = ""
        self._runner.failed.connect(self.said)
        self._runner.state_changed.connect(self._mirror)
        self.clicked.connect(self.refresh)
        viewer.layers.events.removed.connect(self._mirror)

    def follow(self, image: Image | None, axes: Axes | None) -> bool:
        """Take another image or other roles, and say whether there is a cube to show."""
        has_bands = image is not None and axes is not None and axes.bands is not None and not image.rgb
        self._image, self._axes = image if has_bands and not is_signal(image) else None, axes
        if self._image is not None and axes is not None and axes.bands is not None:
            self._bands, self._description = colour_bands(self._image, self._image.data.shape[axes.bands])
            self.setText(f"False colour ({self._description[:_MOST_LETTERS].replace('&', '&&')})")
        self._mirror()
        return self._image is not None

    def refresh(self) -> None:
        """Remove the views, and if the box is ticked make them anew for the cube and everything made from it."""
        if self._image is None:
            return
        is_wanted, layers, shape = self.isChecked(), self._viewer.layers, self._image.data.shape
        self._runner.cancel()
        relatives = relatives_of(layers, self._image)
        for layer in relatives:
            if kind_of(layer) == FALSE_COLOUR:
                layers.remove(layer)
        if is_wanted:
            versions = [one for one in relatives if isinstance(one, Image) and VIEW not in one.metadata]
            cubes = [Snapshot.of(one, self._axes) for one in versions if one.data.shape == shape]

            def show(pictures: list[np.ndarray]) -> None:
                for cube, picture in zip(cubes, pictures, strict=True):
                    show_false_colour(self._viewer, cube, picture, self._description)
                self._mirror()

            self._runner.start(colouring(cubes, self._bands), show)

    def _mirror(self) -> None:
        has_view = self._image is not None and false_colour_of(self._viewer.layers, self._image) is not None
        self.setChecked(has_view or self._runner.running)
