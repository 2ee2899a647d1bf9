"""Restores every file of a folder, with the command line's own batch code."""

from collections.abc import Callable
from pathlib import Path

from magicgui.widgets import CheckBox
from qtpy.QtWidgets import QPlainTextEdit, QPushButton

from ..._batch import Batch, FileOutcome, Inputs, plan_files, restore_all
from ...core._settings.settings import Settings
from ...layers._base.arrays import Work
from .._controls import Form, PathField

_TIPS = {
    "source": "Every file here that is of a known format is restored. The layers in the viewer play no part.",
    "target": "The results are written here, under the names of their inputs.",
    "mask": "One mask for all the files, in which non-zero is missing. NaN is always missing.",
    "overwrite": "Otherwise results that are finished are skipped, so a cancelled run goes on where it stopped.",
    "run": "Every file gets the method, the noise and the roles of the axes that are chosen above.",
}
_LOG_HEIGHT = 110


class FolderControls:
    """Fills a section of the form. A log lists what became of each file."""

    def __init__(self, form: Form, make_button: Callable[..., QPushButton], run: Callable[[], object]) -> None:
        self._form = form
        self.source = form.add("Inputs", PathField("d"), _TIPS["source"])
        self.target = form.add("Results", PathField("d"), _TIPS["target"])
        self.mask = form.add("Mask file", PathField("r", "none (only NaN)"), _TIPS["mask"])
        self.overwrite = form.add(None, CheckBox(text="Overwrite earlier results"), _TIPS["overwrite"])
        form.add(None, make_button("Restore the folder", _TIPS["run"], run))
        self.log = form.add(None, QPlainTextEdit())
        self.log.setReadOnly(True)
        self.log.setFixedHeight(_LOG_HEIGHT)
        form.show_row(self.log, False)
        self._lines: list[str] = []  # The worker appends to this list, and the GUI thread shows it.

    def work(self, settings: Settings, denoise_if_whole: bool) -> Work[str]:
        """Check the controls now, and give the work, which ends in a summary."""
        source, target, mask = self.source.path(), self.target.path(), self.mask.path()
        if source is None or target is None or not source.is_dir():
            raise ValueError("Choose the folder of the inputs, and another for the results.")
        batch = Batch(
            settings, overwrite=self.overwrite.value, inputs=Inputs(mask=mask), denoise_if_whole=denoise_if_whole
        )
        self._lines = []
        return _restoring(source, target, batch, self._lines)

    def show_log(self) -> None:
        if (text := "\n".join(self._lines)) != self.log.toPlainText():
            self.log.setPlainText(text)
            self.log.verticalScrollBar().setValue(self.log.verticalScrollBar().maximum())
            self._form.show_row(self.log, bool(text))


def _restoring(source: Path, target: Path, batch: Batch, lines: list[str]) -> Work[str]:
    def report(outcome: FileOutcome) -> None:
        text = outcome.text.replace("use overwrite=True", "tick Overwrite earlier results").removesuffix(".")
        lines.append(
            " ".join([f"{outcome.source.name}:", *["failed."] * outcome.failed, f"{text}.", *outcome.findings])
        )

    files = plan_files([source], target, batch)
    lines.extend(f"{path.name}: left out, as it is of no known format." for path in files.left_out)
    outcomes = yield from restore_all(files, batch, report)
    failures = sum(outcome.failed for outcome in outcomes)
    remark = f" {failures} failed; the list under Folder says why." if failures else ""
    return f"{len(outcomes) - failures} of {len(outcomes)} files are done.{remark}"
