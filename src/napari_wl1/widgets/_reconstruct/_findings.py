"""The figures of a finished reconstruction, and buttons for its maps."""

from collections.abc import Callable
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...layers._restore.assessment import Assessment, Scores
from ...layers._restore.wording import describe_result, describe_scores
from .._controls import Text, row
from .._runner import Runner

_MAPS = {
    "Uncertainty": (Assessment.uncertainty_map, "Add a layer of each sample's expected error: brighter is less sure."),
    "Removed noise": (Assessment.noise_map, "Add a layer of what was removed. It should show no structure."),
    "Error map": (Assessment.error_map, "Add a layer of the size of the error against the reference."),
}


class Findings(QWidget):
    """Hidden until there is an output to describe."""

    def __init__(self, viewer: ViewerModel, make_button: Callable[..., QPushButton], runner: Runner) -> None:
        super().__init__()
        self.output: Image | None = None
        self._viewer, self._runner = viewer, runner
        self._reference: Image | None = None
        self._title, self._scores, self._facts = Text(), Text(), Text()
        self._scoring = Runner(self)
        self._scoring.failed.connect(self._scores.say)
        self._title.setStyleSheet("font-weight: bold")
        self._buttons = {
            text: make_button(text, tooltip, partial(self._add_map, make)) for text, (make, tooltip) in _MAPS.items()
        }
        column = QVBoxLayout(self)  # In a form's rows, wrapped text would be cut off.
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        for part in (self._title, self._scores, self._facts, row(*self._buttons.values())):
            column.addWidget(part)
        self.describe(None, None)

    def describe(self, output: Image | None, reference: Image | None) -> None:
        """Show an output's figures, and score it if there is a reference."""
        if output is not None:
            self._title.say(output.name)
            if output is self.output and reference is self._reference:
                return
        self.output, self._reference = output, reference
        self._scoring.cancel()
        for part in (self._title, self._scores, self._facts) if output is None else (self._scores,):
            part.say("")
        offered: tuple[bool, ...] = (False,) * len(_MAPS)
        if output is not None:
            assessment = self._assess()
            self._facts.say("\n".join(describe_result(assessment.result)))
            offered = (
                assessment.result.uncertainty is not None,
                assessment.removed_any_noise,
                bool(assessment.reference),
            )
            if assessment.reference is not None:
                self._scores.say("Scoring…")
                self._scoring.start(assessment.scores, self._show_scores)
        for button, is_offered in zip(self._buttons.values(), offered, strict=True):
            button.setVisible(is_offered)

    def _assess(self) -> Assessment:
        try:
            return Assessment.of(self._viewer.layers, self.output, self._reference)
        except ValueError as error:
            self._scores.say(str(error))
            return Assessment.of([], self.output)

    def _show_scores(self, scores: Scores) -> None:
        self._scores.say(describe_scores(scores))

    def _add_map(self, make: Callable[[Assessment], Any]) -> None:
        assessment = Assessment.of(self._viewer.layers, self.output, self._reference)
        self._runner.start(partial(make, assessment), lambda picture: self._viewer.add_layer(assessment.layer(picture)))
