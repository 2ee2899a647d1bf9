"""Controls for the figure of the coefficients."""

from collections.abc import Callable

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider, QSpinBox
from superqt.utils import signals_blocked

from ...layers._inspect.tree.adding import MOST_NODES, remove_tree, show_study
from ...layers._inspect.tree.figure import TITLES, WITH_THRESHOLD
from ...layers._inspect.tree.study import Study, studying_again
from ...layers._inspect.tree.view import TreeView
from .._controls import WAVELETS, Button, Form, Text, choice, delay
from .._runner import Runner

_SLIDER_STEPS = 500
_SLIDER_MS, _PLANE_MS = 40, 250  # Changes that come faster than this are gathered into one.
_INTRODUCTION = (
    "Wavelets split data into levels of detail, from coarse to fine. Each coefficient has a parent at the same place, "
    "one level coarser. In real data most large coefficients have a large parent, so they come close to a closed tree."
    "\n\nScale weights make fine detail costly, and so favour such trees. Uniform weights do not. "
    "Uniform vs scale restores the same samples with both."
)


class TreeTab(Form):
    """Steers whichever figure the viewer shows, also one that was added from the console."""

    def __init__(self, viewer: ViewerModel, say: Callable[[str], None]) -> None:
        super().__init__()
        self._viewer, self._say, self._runner = viewer, say, Runner(self)
        views = {title: view for view, title in TITLES.items()}
        wavelets = {"the result's own, or db3": None, **{name: name for name in WAVELETS}}
        self.wavelet = self.add("Wavelet", choice(wavelets), "The wavelet to analyse or restore with.")
        self._view = self.add("View", choice(views), "What the figure shows.")
        self._threshold = self.add(
            "Threshold", QSlider(Qt.Orientation.Horizontal), "A coefficient above this counts as large."
        )
        self._threshold.setRange(0, _SLIDER_STEPS)
        self._nodes = self.add("Nodes", QSpinBox(), "The frame holds at most this many large coefficients.")
        self._nodes.setRange(1, MOST_NODES)
        self._nodes.setKeyboardTracking(False)
        self._facts = self.add(None, Text())
        self._remove = self.add(
            None, Button("Remove views", "Take the figure away, and go back to the image.", self._remove_views)
        )
        self.add(None, Text(_INTRODUCTION))
        self._slider_timer = delay(self, _SLIDER_MS, self._apply_threshold)
        self._plane_timer = delay(self, _PLANE_MS, self._follow_plane)
        self._mirroring = delay(self, 0, self._mirror)
        self._view.changed.connect(self._apply_view)
        self._threshold.valueChanged.connect(self._threshold_moved)
        self._nodes.valueChanged.connect(self._apply_nodes)
        self._runner.failed.connect(say)
        viewer.dims.events.point.connect(self._sliders_moved)
        viewer.layers.events.inserted.connect(self._layers_changed)
        viewer.layers.events.removed.connect(self._layers_changed)
        self._mirror()

    def show_study(self, study: Study) -> None:
        """Show a finished study. One like the last keeps its threshold and its frame, so that the two compare."""
        self._runner.cancel()
        shown, (low, high) = TreeView.of(self._viewer), study.threshold_range
        threshold = shown.threshold if shown and shown.is_like(study) and low < shown.threshold < high else None
        show_study(self._viewer, study, self._view.value, threshold, None)
        self._mirror()

    def _mirror(self) -> None:
        """Make the controls say what the viewer shows."""
        shown = TreeView.of(self._viewer)
        if shown is not None and not self._slider_timer.isActive():  # A move that is still to be applied must stay.
            low, high = shown.figure.study.threshold_range
            share = np.log(max(shown.threshold, low) / low) / np.log(high / low)
            for control, value in ((self._threshold, round(share * _SLIDER_STEPS)), (self._nodes, shown.figure.most)):
                with signals_blocked(control):
                    control.setValue(value)
            with self._view.changed.blocked():
                self._view.value = shown.figure.view
        self.show_row(self._threshold, shown is not None and shown.figure.view in WITH_THRESHOLD)
        self.show_row(self._nodes, shown is not None and shown.figure.view == "tree")
        self.show_row(self._remove, shown is not None)
        self._facts.say("" if shown is None else shown.figure.study.origin)

    def _layers_changed(self) -> None:
        self._mirroring.start()  # A new figure can be found only once its layer is in place.

    def _apply_view(self) -> None:
        if shown := TreeView.of(self._viewer):
            shown.change(view=self._view.value)
            shown.bring_into_sight()
            self._mirror()

    def _threshold_moved(self) -> None:
        if not self._slider_timer.isActive():
            self._slider_timer.start()

    def _apply_threshold(self) -> None:
        if shown := TreeView.of(self._viewer):
            low, high = shown.figure.study.threshold_range
            shown.set_threshold(low * (high / low) ** (self._threshold.value() / _SLIDER_STEPS))

    def _apply_nodes(self) -> None:
        if shown := TreeView.of(self._viewer):
            shown.change(most=self._nodes.value())

    def _remove_views(self) -> None:
        remove_tree(self._viewer)

    def _sliders_moved(self) -> None:
        self._plane_timer.start()

    def _follow_plane(self) -> None:
        """Analyse the plane of a stack that the sliders have moved to."""
        shown = TreeView.of(self._viewer)
        if shown is None or (work := studying_again(self._viewer, shown.figure.study)) is None:
            self._runner.cancel()
            self._mirror()
            return

        def load(study: Study) -> None:
            if shown is TreeView.of(self._viewer):
                shown.load(study, shown.threshold)
            self._say("")
            self._mirror()

        self._facts.say("Working on this plane. The figure still shows the last one.")
        self._runner.start(work, load)
