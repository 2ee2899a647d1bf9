"""The frame of every widget: controls that scroll, above a footer that stays in sight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from napari.components import ViewerModel
from qtpy.QtCore import QEvent, QObject, QSize, Qt, QTimer
from qtpy.QtWidgets import (
    QDockWidget,
    QFrame,
    QHBoxLayout,
    QMainWindow,
    QProgressBar,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..layers._redraw_guard import guard_redraws
from . import _compilation
from ._controls import Button, Form, Text
from ._job import Job, State

COMPILING = "Compiling for this computer, which is needed only once…"
_REDRAW_MS = 200  # of the bar and the status; each redraw composes the whole window anew


class Panel(QWidget):
    """Subclasses fill `_form`, put their main buttons in with `_add_action`, and hand long work to `_start`."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)  # napari's proxy hides layers' identity
        self._form = Form()
        self._summary = Text()  # what the main button will do
        self._status = Text()  # what is happening, or has happened
        self._job = Job(self)
        self._fraction, self._stage = 0.0, ""
        self._is_placed = False
        self._actions: list[QWidget] = []
        self._bar = QProgressBar()
        self._bar.setRange(0, 100)
        self._cancel = Button("Cancel", "Stop now, and keep what there is so far.", self._job.cancel)
        self._buttons = QHBoxLayout()
        self._buttons.addWidget(self._cancel)
        self._lay_out()
        self._redrawing = QTimer(self)
        self._redrawing.setInterval(_REDRAW_MS)
        self._redrawing.timeout.connect(self._redraw)
        self._job.state_changed.connect(self._show_state)
        self._job.progressed.connect(self._note_progress)
        guard_redraws(self._viewer)
        self._show_state()

    def _lay_out(self) -> None:
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 4, 0)
        column.addWidget(self._form)
        column.addStretch()
        scroller = QScrollArea()
        scroller.setWidget(body)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        self._footer = QVBoxLayout(self)
        self._footer.setContentsMargins(6, 4, 4, 4)
        self._footer.setSpacing(4)
        self._footer.addWidget(scroller, stretch=1)
        self._footer.addWidget(self._summary)
        self._footer.addLayout(self._buttons)
        self._footer.addWidget(self._bar)
        self._footer.addWidget(self._status)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(290)

    def sizeHint(self) -> QSize:
        return QSize(320, super().sizeHint().height())

    def _add_action(self, text: str, tooltip: str, action: Callable[[], object], in_footer: bool = True) -> Any:
        """A button that is disabled while work runs, and whose errors become the status."""

        def attempt() -> None:
            with self._reporting():
                action()

        made = Button(text, tooltip, attempt)
        self._actions.append(made)
        if in_footer:
            self._buttons.insertWidget(self._buttons.count() - 1, made)
        return made

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Show bad input as the status, in place of a traceback."""
        try:
            yield
        except (ValueError, TypeError, OSError, MemoryError) as error:
            self._status.say(plain_message(error))

    def _start(
        self,
        work: Callable[[], Any],
        on_done: Callable[[Any], object],
        on_picture: Callable[[Any], object] | None = None,
    ) -> None:
        """Run work with a progress bar and Cancel; see `Job`."""
        self._fraction, self._stage = 0.0, "Working"
        self._job.start(work, on_done, on_picture)

    def _report(self, *lines: str) -> None:
        """Say how the work went, with any warnings that it raised."""
        self._status.say("\n".join([*filter(None, lines), *(f"Warning: {text}" for text in self._job.warnings)]))

    def _stop(self) -> None:
        """End all work, because the dock or the window has closed."""
        for job in self.findChildren(Job):
            job.cancel()

    def _show_state(self) -> None:
        job = self._job
        for action in self._actions:
            action.setEnabled(not job.running)
        self._cancel.setVisible(job.running)
        self._bar.setVisible(job.running)
        if job.running:
            self._redrawing.start()
            self._redraw()
            return
        self._redrawing.stop()
        if job.error is not None:
            self._report(plain_message(job.error))
        else:
            self._report("Cancelled." if job.state is State.CANCELLED else "")

    def _note_progress(self, fraction: float, stage: str) -> None:
        self._fraction, self._stage = fraction, stage

    def _redraw(self) -> None:
        self._bar.setValue(int(100 * self._fraction))
        self._status.say(COMPILING if _compilation.is_compiling() else f"{self._stage}…")

    def changeEvent(self, event: QEvent) -> None:
        """A docked widget gets no close event: napari takes it out of its dock, or the dock itself closes."""
        if event.type() == QEvent.Type.ParentChange:
            if self.parentWidget() is None:
                self._stop()
            else:
                self.parentWidget().installEventFilter(self)
        super().changeEvent(event)

    def showEvent(self, event: QEvent) -> None:
        if not self._is_placed:
            QTimer.singleShot(0, self._join_tabs)
        super().showEvent(event)

    def _join_tabs(self) -> None:
        """Share a tabbed dock with this plugin's other widgets: stacked on a small screen, none would have room."""
        dock, window, self._is_placed = self.parentWidget(), self.window(), True
        if not isinstance(dock, QDockWidget) or not isinstance(window, QMainWindow):
            return
        for other in window.findChildren(QDockWidget):
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(dock) and not other.isFloating()
            if other is not dock and getattr(other.widget(), "_is_placed", False) and other.isVisible() and is_beside:
                if other not in window.tabifiedDockWidgets(dock):
                    window.tabifyDockWidget(other, dock)
                    dock.show()
                    dock.raise_()
                return

    def closeEvent(self, event: QEvent) -> None:
        self._stop()
        super().closeEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Close and watched is self.parentWidget():
            self._stop()
        return False


def plain_message(error: Exception) -> str:
    """An error in words. Those about the input explain themselves; others are named."""
    if isinstance(error, ValueError | TypeError | OSError) and str(error):
        return str(error)
    return f"It failed with {type(error).__name__}: {error}"
