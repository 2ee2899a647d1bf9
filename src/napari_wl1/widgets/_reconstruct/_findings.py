"""What a finished reconstruction found, and the buttons to look at it and to save it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import napari
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QPushButton, QVBoxLayout, QWidget

from ...layers._base.axes import is_signal
from ...layers._base.records import record_of
from ...layers._restore.assessment import Assessment, Map, Scores
from ...layers._restore.saving import saving, source_type, suggested_name
from ...layers._restore.sides import sides_of
from ...layers._restore.wording import describe_method, describe_result, describe_scores
from .._controls import Text, fold
from .._runner import Runner
from ._wipe import Wipe

_WIPE, _SAVE = "Before and after", "Save result…"
_MAPS: dict[str, tuple[Callable[[Assessment], object], Callable[[Assessment], bool], str]] = {
    "Uncertainty": (  # Each button has a map to make, a test of whether there is one, and a tooltip.
        Assessment.uncertainty_map,
        lambda one: one.result.uncertainty is not None,
        "Add a map of each sample's expected error: brighter is less sure.",
    ),
    "Removed noise": (
        Assessment.noise_map,
        lambda one: one.removed_any_noise,
        "Add a map of what was removed, in units of the noise level there. It should look even, with no structure.",
    ),
    "Replaced samples": (
        Assessment.outlier_map,
        lambda one: one.result.outliers is not None,
        "Mark the samples that were judged faulty and replaced, so that you can check that none was real.",
    ),
    "Noise level": (
        Assessment.sigma_map,
        lambda one: one.result._sigma_map is not None,
        "Add a map of the noise level σ, which varies across this image.",
    ),
    "Error map": (
        Assessment.error_map,
        lambda one: one.reference is not None,
        "Add a map of the size of the error against the reference.",
    ),
}


class Findings(QWidget):
    """Hidden until there is an output to describe."""

    said = Signal(str)

    def __init__(self, viewer: ViewerModel, make_button: Callable[..., QPushButton], runner: Runner) -> None:
        super().__init__()
        self.output: Image | None = None
        self.wipe: Wipe | None = None
        self._viewer, self._runner = viewer, runner
        self._reference: Image | None = None
        self._title, self._facts, self._scores, self._method = Text(), Text(), Text(), Text()
        self._title.setStyleSheet("font-weight: bold")
        self._scoring = Runner(self)
        self._scoring.failed.connect(self._scores.say)
        self._buttons = {
            _WIPE: make_button(_WIPE, "Drag a line across the picture. Press again to end it.", self._switch_wipe),
            _SAVE: make_button(_SAVE, "Write it to a file, with its metadata, settings and findings.", self._save),
        }
        self._buttons[_WIPE].setCheckable(True)
        for text, (make, _, tooltip) in _MAPS.items():
            self._buttons[text] = make_button(text, tooltip, partial(self._add_map, make))
        self._same_type = QCheckBox()
        self._same_type.setToolTip("Round and clip the values to the source's type. Otherwise they stay exact.")
        self._details, self._grid = fold("How it was made", self._method), QGridLayout()
        column = QVBoxLayout(self)  # In a form's rows, wrapped text would be cut off.
        column.setContentsMargins(0, 6, 0, 0)
        column.setSpacing(4)
        for part in (self._title, self._facts, self._scores, self._same_type, self._details):
            column.addWidget(part)
        column.insertLayout(3, self._grid)
        self.describe(None, None)

    def describe(self, output: Image | None, reference: Image | None) -> None:
        """Show an output's figures, and score it if there is a reference."""
        self._title.say("" if output is None else output.name)
        if output is not None and output is self.output and reference is self._reference:
            return
        if output is not self.output:
            self.end_wipe()
        self.output, self._reference = output, reference
        self._scoring.cancel()
        self._scores.say("")
        assessment = None if output is None else self._assess()
        self._say(assessment)
        self._offer(assessment)
        if assessment is not None and assessment.reference is not None:
            self._scores.say("Scoring…")
            self._scoring.start(assessment.scores, self._show_scores)

    def end_wipe(self) -> None:
        if self.wipe is not None:
            self.wipe.end()

    def _assess(self) -> Assessment:
        try:
            return Assessment.of(self._viewer.layers, self.output, self._reference)
        except ValueError as error:
            self._scores.say(str(error))
            return Assessment.of([], self.output)

    def _say(self, assessment: Assessment | None) -> None:
        facts, method = [], []
        if assessment is not None:
            record, result = record_of(self.output), assessment.result
            facts, method = describe_result(result, record), describe_method(result)
            if others := record.get("together_with"):
                facts.insert(0, f"It was restored together with {', '.join(map(repr, others))}.")
        self._facts.say("\n".join(f"• {fact}" if len(facts) > 1 else fact for fact in facts))
        self._method.say("\n".join(method))
        self._details.setVisible(bool(method))

    def _offer(self, assessment: Assessment | None) -> None:
        """Show the buttons that apply, two to a row."""
        offered, dtype = [], None
        if assessment is not None:
            is_picture, dtype = not is_signal(self.output), source_type(assessment.source, assessment.output)
            offered = [_WIPE] * (
                is_picture and assessment.source is not None and isinstance(self._viewer, napari.Viewer)
            )
            offered += [text for text, (_, exists, _) in _MAPS.items() if exists(assessment)] + [_SAVE]
        for text, button in self._buttons.items():
            self._grid.addWidget(button, *divmod(offered.index(text) if text in offered else 0, 2))
            button.setVisible(text in offered)
        self._same_type.setText(f"Save in the source's type ({dtype})")
        self._same_type.setVisible(dtype is not None)

    def _show_scores(self, scores: Scores) -> None:
        self._scores.say(describe_scores(scores))

    def _switch_wipe(self) -> None:
        self._buttons[_WIPE].setChecked(False)
        if self.wipe is not None:
            self.wipe.end()
        else:
            self.wipe = Wipe(self._viewer, sides_of(self._viewer.layers, self.output))
            self.wipe.ended.connect(self._forget_wipe)
            self._buttons[_WIPE].setChecked(True)

    def _forget_wipe(self) -> None:
        self.wipe = None
        self._buttons[_WIPE].setChecked(False)

    def _add_map(self, make: Callable[[Assessment], object]) -> None:
        self.end_wipe()
        assessment = Assessment.of(self._viewer.layers, self.output, self._reference)

        def show(picture: Map) -> None:
            assessment.show(self._viewer, picture)
            self.said.emit(picture.caption)

        self._runner.start(partial(make, assessment), show)

    def _save(self) -> None:
        output, assessment = self.output, Assessment.of(self._viewer.layers, self.output)
        dtype = source_type(assessment.source, assessment.output) if self._same_type.isChecked() else None
        name, _ = QFileDialog.getSaveFileName(self, "Save result", suggested_name(self._viewer.layers, output))
        if name:
            self._runner.start(saving(output, Path(name), dtype), lambda _: self.said.emit(f"Saved {name}."))
