"""Controls for the coefficient views."""

from collections.abc import Callable, Generator

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider, QSpinBox
from superqt.utils import signals_blocked

from ...layers._inspect.tree.adding import bring_into_sight, showing_study
from ...layers._inspect.tree.captions import TITLES
from ...layers._inspect.tree.study import MOST_NODES, Study, studying_again
from ...layers._inspect.tree.view import TreeView
from .._controls import WAVELETS, Button, Form, Text, choice, delay
from .._runner import Runner

_SLIDER_STEPS = 500
_SLIDER_MS, _PLANE_MS = 40, 250  # Changes that come faster than this are gathered into one.
_INTRODUCTION = (
    "Wavelets split an image into coarse and fine detail. In real data a large fine coefficient tends to have a "
    "large parent, so the large ones come close to a closed tree. Weights that grow with the level favour such trees."
)


class TreeTab(Form):
    """Steers whichever views the viewer shows, also those added from the console."""

    def __init__(self, viewer: ViewerModel, say: Callable[[str], None]) -> None:
        super().__init__()
        self._viewer, self._say, self._runner = viewer, say, Runner(self)
        views = {title: view for view, title in TITLES.items()}
        wavelets = {"the result's own, or db3": None, **{name: name for name in WAVELETS}}
        self.wavelet = self.add("Wavelet", choice(wavelets), "The wavelet that Show tree analyses the layer with.")
        self._view = self.add("View", choice(views), "What to show beside the image.")
        self._threshold = self.add(
            "Threshold", QSlider(Qt.Orientation.Horizontal), "Coefficients larger than this are significant."
        )
        self._threshold.setRange(0, _SLIDER_STEPS)
        self._nodes = self.add("Nodes", QSpinBox(), "How many significant coefficients the tree shows.")
        self._nodes.setRange(1, MOST_NODES)
        self._nodes.setKeyboardTracking(False)
        self._facts = self.add(None, Text())
        self._remove = self.add(None, Button("Remove views", "Take the views' layers away again.", self._remove_views))
        self.add(None, Text(_INTRODUCTION))
        self._slider_timer = delay(self, _SLIDER_MS, self._apply_threshold)
        self._plane_timer = delay(self, _PLANE_MS, self._follow_plane)
        self._view.changed.connect(self._apply_view)
        self._threshold.valueChanged.connect(self._threshold_moved)
        self._nodes.valueChanged.connect(self._apply_nodes)
        self._runner.failed.connect(say)
        viewer.dims.events.point.connect(self._sliders_moved)
        viewer.layers.events.inserted.connect(self._mirror)
        viewer.layers.events.removed.connect(self._mirror)
        self._mirror()

    def showing(self, study: Study) -> Generator[None, None, None]:
        """Show a finished study. One of the same shape keeps the threshold and the zoom, so that the two compare."""
        self._runner.cancel()
        shown = self._shown()
        if shown is not None and shown.can_load(study) and not self._viewer.canvas.grid.enabled:
            is_alike = shown.study.board.tree == study.board.tree and np.allclose(
                shown.study.board.origin, study.board.origin
            )
            low, high = study.threshold_range
            shown.load(study, shown.tally.threshold if is_alike and low < shown.tally.threshold < high else None)
            bring_into_sight(self._viewer, study, fit=not is_alike)
        else:
            yield from showing_study(self._viewer, study, self._view.value, None, None)
        self._mirror()

    def _shown(self) -> TreeView | None:
        shown = TreeView.of(self._viewer)
        return shown if shown is not None and shown.is_in_viewer() else None

    def _mirror(self) -> None:
        """Make the controls say what the viewer shows."""
        shown = self._shown()
        if shown is not None:
            low, high = np.log(shown.study.threshold_range)
            share = (np.log(max(shown.tally.threshold, shown.study.threshold_range[0])) - low) / (high - low)
            for control, value in ((self._threshold, round(share * _SLIDER_STEPS)), (self._nodes, shown.nodes)):
                with signals_blocked(control):
                    control.setValue(value)
            with self._view.changed.blocked():
                self._view.value = shown.view
        self.show_row(self._threshold, shown is not None and shown.view in ("significant", "tree"))
        self.show_row(self._nodes, shown is not None and shown.view == "tree")
        self.show_row(self._remove, shown is not None)
        self._facts.say("" if shown is None else f"{shown.study.origin}\n{shown.tally}")

    def _apply_view(self) -> None:
        if shown := self._shown():
            shown.show(self._view.value)
            self._mirror()

    def _threshold_moved(self) -> None:
        if not self._slider_timer.isActive():
            self._slider_timer.start()

    def _apply_threshold(self) -> None:
        if shown := self._shown():
            low, high = shown.study.threshold_range
            shown.set_threshold(low * (high / low) ** (self._threshold.value() / _SLIDER_STEPS))
            self._mirror()

    def _apply_nodes(self) -> None:
        if shown := self._shown():
            shown.set_nodes(self._nodes.value())

    def _remove_views(self) -> None:
        if shown := self._shown():
            shown.remove()
            self._viewer.fit_to_view()

    def _sliders_moved(self) -> None:
        self._plane_timer.start()

    def _follow_plane(self) -> None:
        """Analyse the plane of a stack that the sliders have moved to."""
        shown = self._shown()
        if shown is None or (work := studying_again(self._viewer, shown.study)) is None:
            self._runner.cancel()
            return

        def load(study: Study) -> None:
            shown.load(study, shown.tally.threshold)
            self._say("")
            self._mirror()

        self._runner.start(work, load)
