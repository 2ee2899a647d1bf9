"""Runs one piece of work at a time in a napari worker, and brings its news to the GUI thread."""

import logging
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from enum import Enum
from inspect import isgeneratorfunction
from math import inf
from typing import Any, NamedTuple

from napari.qt.threading import create_worker
from qtpy.QtCore import QObject, Signal

from ..core._contract.steps import Step, finish, relay
from . import _compilation
from ._controls import delay

_REPORT_SECONDS = 0.1  # Reports of progress are at least this far apart.
_PICTURE_SECONDS = 0.25  # Pictures are at least this far apart.
_FIRST_PICTURE_SECONDS = 0.3  # The work pauses for at most this long, so that napari can build the new layer quickly.
_PICTURE_RATIO = 4  # The work goes on for this many times as long as the last picture took to make and to show.
_IDLE_MS = 15  # The GUI thread rests this long between two of its own steps, for input and a redraw.

State = Enum("State", ["IDLE", "RUNNING", "DONE", "CANCELLED", "FAILED"])


class _Report(NamedTuple):
    fraction: float
    stage: str
    picture: Any
    begun: float


class _Run(QObject):
    """One piece of work, and all that the two threads share."""

    sent = Signal(object, object)  # It carries the run, and a `_Report`, an error or the work's value.

    def __init__(self, work: Any, wants_pictures: bool) -> None:
        super().__init__()
        self._work = work
        self.worker = create_worker(self.restoring)
        self.has_shown = threading.Event()
        self._report_due, self.picture_due = 0.0, 0.0 if wants_pictures else inf

    def restoring(self) -> None:
        """The worker's body, named for napari's list of running tasks."""
        value, self._work = self._work, None
        try:
            with _compilation.foreground(lambda: self.worker.abort_requested):
                value = value() if callable(value) else value
                if isinstance(value, Generator):
                    with closing(value):
                        value = finish(relay(value, self._report))
            self.sent.emit(self, value)
        except _compilation.Abandoned:
            pass
        except Exception as error:
            self.sent.emit(self, error)

    def stop(self, *_: object) -> None:
        self.worker.quit()

    def _report(self, step: Step) -> None:
        if self.worker.abort_requested:
            raise _compilation.Abandoned
        now = time.monotonic()
        picture = step.estimate() if now >= self.picture_due else None
        if picture is not None:
            self.picture_due = inf  # No other is made while this one is on its way, so pictures cannot pile up.
        if picture is not None or now >= self._report_due:
            self._report_due = now + _REPORT_SECONDS
            self.sent.emit(self, _Report(step.fraction, step.stage, picture, now))
        if picture is not None:
            self.has_shown.wait(_FIRST_PICTURE_SECONDS)


class Runner(QObject):
    """Work is a generator of `Step`s, or a function that gives one or a plain value. It touches no layer or widget.

    Cancelling takes effect at once: the thread stops at its next step, and nothing more that it sends is delivered.
    """

    state_changed = Signal()
    progressed = Signal()
    failed = Signal(str)  # It carries the error in plain words, and follows `state_changed`.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state, self.fraction, self.stage = State.IDLE, 0.0, ""
        self.warnings: list[str] = []
        self._run: _Run | None = None
        self._on_done: Any = None
        self._on_picture: Any = None
        self._showing: Generator[Any, None, Any] | None = None
        self._idling = delay(self, _IDLE_MS, self._show_next)

    @property
    def running(self) -> bool:
        return self.state is State.RUNNING

    def start(
        self, work: Any, on_done: Callable[[Any], Any], on_picture: Callable[[Any], object] | None = None
    ) -> None:
        """Replace any work that is running. The callbacks are called on the GUI thread.

        If `on_done` is a generator function, the runner goes on until that ends, and the viewer responds at each yield.
        """
        self._let_go()
        run = self._run = _Run(work, on_picture is not None)
        self._on_done, self._on_picture = on_done, on_picture
        self.fraction, self.stage, self.warnings = 0.0, "Working", []
        run.sent.connect(self._receive)
        run.worker.warned.connect(self._note_warning)
        run.worker.finished.connect(self._notice_abort)
        self.destroyed.connect(run.stop)  # This is undone after the run: PyQt crashes on a slot being collected.
        self._enter(State.RUNNING)
        run.worker.start()

    def cancel(self) -> None:
        if self.running:
            self._enter(State.CANCELLED)

    def _let_go(self) -> None:
        self._idling.stop()
        showing, run, self._showing, self._run = self._showing, self._run, None, None
        self._on_done = self._on_picture = None
        if showing is not None:
            showing.close()
        if run is not None:
            self.destroyed.disconnect(run.stop)
            run.stop()

    def _enter(self, state: State) -> None:
        if state is not State.RUNNING:
            self._let_go()
        self.state = state
        self.state_changed.emit()

    def _receive(self, run: _Run, message: Any) -> None:
        if run is not self._run or run.worker.abort_requested:
            return
        try:
            self._deliver(run, message, self._on_done)
        except Exception as error:
            self._fail(error)

    def _deliver(self, run: _Run, message: Any, on_done: Callable[[Any], Any]) -> None:
        match message:
            case _Report(fraction, stage, picture, begun):
                self.fraction, self.stage = fraction, stage
                self.progressed.emit()
                if picture is not None:
                    self._on_picture(picture)
                    run.has_shown.set()
                    now = time.monotonic()
                    run.picture_due = now + max(_PICTURE_SECONDS, _PICTURE_RATIO * (now - begun))
            case Exception():
                self._fail(message)
            case _ if isgeneratorfunction(on_done):
                self._let_go()
                self._showing = on_done(message)
                self._idling.start()
            case _:
                self._enter(State.DONE)
                on_done(message)

    def _show_next(self) -> None:
        assert self._showing is not None
        try:
            next(self._showing)
            self._idling.start()
        except StopIteration:
            self._enter(State.DONE)
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        logging.getLogger("napari_wl1").info("Work in the background failed.", exc_info=error)
        self._enter(State.FAILED)
        self.failed.emit(plain_message(error))

    def _note_warning(self, warning: tuple[Any, ...]) -> None:
        message, category = str(warning[0]), warning[1]
        if issubclass(category, UserWarning | RuntimeWarning) and message not in self.warnings:
            self.warnings.append(message)

    def _notice_abort(self) -> None:
        """napari stops its workers itself when the viewer closes."""
        if self._run is not None and self._run.worker.abort_requested:
            self.cancel()


def plain_message(error: Exception) -> str:
    """An error in words. Those about the input explain themselves; others are named."""
    if isinstance(error, ValueError | TypeError | OSError) and str(error):
        return str(error)
    return f"It failed with {type(error).__name__}: {error}"
