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

from ..layers._workarounds import guard_redraws, unproxied
from . import _compilation
from ._clock import Clock, spoken
from ._companion import companion_of
from ._controls import Button, Form, Text, delay
from ._runner import Runner, State, plain_message

COMPILING = "Compiling for this computer, which is needed only once…"
_REDRAW_MS = 200  # The bar and the status are redrawn this seldom, since each redraw composes the whole window.


class Panel(QWidget):
    """Subclasses fill `_form`, put their main buttons in with `_add_action`, and hand long work to `_runner`."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = unproxied(napari_viewer)
        self._form = Form()
        self._summary = Text()  # This says what the main button will do.
        self._status = Text()  # This says what is happening, or has happened.
        self._runner = Runner(self)
        self._clock = Clock()
        self._is_placed = False
        self._actions: list[QWidget] = []
        self._bar = QProgressBar()
        self._bar.setRange(0, 100)
        self._cancel = Button("Cancel", "Stop now, and keep what there is so far.", self._runner.cancel)
        self._buttons = QHBoxLayout()
        self._buttons.addWidget(self._cancel)
        self._lay_out()
        self._redrawing = QTimer(self)
        self._redrawing.setInterval(_REDRAW_MS)
        self._redrawing.timeout.connect(self._redraw)
        self._runner.state_changed.connect(self._show_state)
        self._runner.failed.connect(self._report)
        guard_redraws(self._viewer)
        companion_of(self._viewer)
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

    def _report(self, *lines: str) -> None:
        """Say how the work went, with any warnings that it raised."""
        self._status.say("\n".join([*filter(None, lines), *(f"Warning: {text}" for text in self._runner.warnings)]))

    def _stop(self) -> None:
        """End all work, because the dock or the window has closed."""
        for runner in self.findChildren(Runner):
            runner.cancel()

    def _show_state(self) -> None:
        runner = self._runner
        for action in self._actions:
            action.setEnabled(not runner.running)
        self._cancel.setVisible(runner.running)
        self._bar.setVisible(runner.running)
        if runner.running:
            self._clock = Clock()
            self._redrawing.start()
            self._redraw()
        else:
            self._redrawing.stop()
            self._report("Cancelled." if runner.state is State.CANCELLED else "")

    def _redraw(self) -> None:
        self._clock.note(self._runner.fraction, _compilation.is_compiling())
        self._bar.setValue(int(100 * self._runner.fraction))
        self._status.say(COMPILING if _compilation.is_compiling() else f"{self._runner.stage}…{self._time_left()}")

    def _time_left(self) -> str:
        seconds = self._clock.seconds_left()
        return "" if seconds is None else f" About {spoken(seconds)} left."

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
            delay(self, 0, self._join_tabs).start()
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
