"""Runs one piece of work at a time in a napari worker, and brings its news to the GUI thread."""

import logging
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from enum import Enum, auto
from inspect import isgeneratorfunction
from math import inf
from typing import Any, NamedTuple

from napari.qt.threading import GeneratorWorker, create_worker
from qtpy.QtCore import QObject, Signal

from . import _compilation
from ._controls import delay

_REPORT_SECONDS = 0.1  # the least time between reports of progress
_PICTURE_SECONDS = 0.25  # and between pictures
_FIRST_PICTURE_SECONDS = 0.3  # at most, for which the work pauses so that napari can build the new layer quickly
_BREATH_MS = 15  # between two steps on the GUI thread, for input and a redraw
_PICTURE_PATIENCE = 4  # work for this many times as long as the last picture took to make and to show


class State(Enum):
    IDLE = auto()
    RUNNING = auto()
    DONE = auto()
    CANCELLED = auto()
    FAILED = auto()


class _Report(NamedTuple):
    fraction: float
    stage: str
    picture: Any
    begun: float


class _Done(NamedTuple):
    value: Any


class _Failed(NamedTuple):
    error: Exception


@dataclass(eq=False)
class _Run:
    """What the two threads share."""

    work: Callable[[], Any]
    on_done: Callable[[Any], object]
    on_picture: Callable[[Any], object] | None
    worker: Any = None
    has_shown: threading.Event = field(default_factory=threading.Event)
    picture_due: float = 0.0  # never while one is on its way, so that pictures cannot pile up

    def stop(self, *_: object) -> None:
        self.worker.quit()


class _ClosingWorker(GeneratorWorker):
    """Closes its generator when told to quit, on its own thread. Left suspended, it would keep all its memory."""

    def work(self) -> Any:
        with closing(self._gen):
            return super().work()


class Job(QObject):
    """Work is a function, or a generator function whose steps have a `fraction`, a `stage` and perhaps a `picture`.

    It must not touch layers or widgets. Cancelling takes effect at once: the thread stops at its next step, and
    nothing more that it sends is delivered.
    """

    state_changed = Signal()
    progressed = Signal(float, str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.state = State.IDLE
        self.error: Exception | None = None
        self.warnings: list[str] = []
        self._run: _Run | None = None
        self._showing: Generator[Any, None, Any] | None = None
        self._breath = delay(self, _BREATH_MS, self._show_next)

    @property
    def running(self) -> bool:
        return self.state is State.RUNNING

    def start(
        self,
        work: Callable[[], Any],
        on_done: Callable[[Any], object],
        on_picture: Callable[[Any], object] | None = None,
    ) -> None:
        """Replace any work that is running. The callbacks are called on the GUI thread.

        If `on_done` is a generator function, the job runs on until that ends, and the viewer responds at each yield.
        """
        self._let_go()
        run = self._run = _Run(work, on_done, on_picture)
        self.error, self.warnings = None, []
        run.worker = create_worker(restoring, run, _worker_class=_ClosingWorker, _ignore_errors=True)
        run.worker.yielded.connect(self._receive)
        run.worker.warned.connect(self._note_warning)
        run.worker.aborted.connect(self._notice_abort)
        self.destroyed.connect(run.stop)  # only during a run: PyQt crashes if it calls a slot that is being collected
        self._enter(State.RUNNING)
        run.worker.start()

    def cancel(self) -> None:
        if self.running:
            self._let_go()
            self._enter(State.CANCELLED)

    def _let_go(self) -> None:
        self._breath.stop()
        showing, self._showing = self._showing, None
        if showing is not None:
            showing.close()
        run, self._run = self._run, None
        if run is not None:
            self.destroyed.disconnect(run.stop)
            run.stop()

    def _enter(self, state: State) -> None:
        self.state = state
        self.state_changed.emit()

    def _receive(self, news: tuple[_Run, Any]) -> None:
        run, message = news
        if run is not self._run or run.worker.abort_requested or message is None:
            return
        try:
            self._deliver(run, message)
        except Exception as error:
            self._let_go()
            self._fail(error)

    def _deliver(self, run: _Run, message: _Report | _Done | _Failed) -> None:
        match message:
            case _Report(fraction, stage, picture, begun):
                self.progressed.emit(fraction, stage)
                if picture is not None and run.on_picture is not None:
                    run.on_picture(picture)
                    run.has_shown.set()
                    now = time.monotonic()
                    run.picture_due = now + max(_PICTURE_SECONDS, _PICTURE_PATIENCE * (now - begun))
            case _Done(value) if isgeneratorfunction(run.on_done):
                self._let_go()
                self._showing = run.on_done(value)
                self._breath.start()
            case _Done(value):
                self._let_go()
                self._enter(State.DONE)
                run.on_done(value)
            case _Failed(error):
                self._let_go()
                self._fail(error)

    def _show_next(self) -> None:
        assert self._showing is not None
        try:
            next(self._showing)
        except StopIteration:
            self._let_go()
            self._enter(State.DONE)
        except Exception as error:
            self._let_go()
            self._fail(error)
        else:
            self._breath.start()

    def _fail(self, error: Exception) -> None:
        logging.getLogger("napari_wl1").info("A job failed.", exc_info=error)
        self.error = error
        self._enter(State.FAILED)

    def _note_warning(self, warning: tuple[Any, ...]) -> None:
        message, category = str(warning[0]), warning[1]
        if issubclass(category, UserWarning | RuntimeWarning) and message not in self.warnings:
            self.warnings.append(message)

    def _notice_abort(self) -> None:
        """napari stops its workers itself when the viewer closes."""
        if self._run is not None and self._run.worker.abort_requested:
            self.cancel()


def restoring(run: _Run) -> Generator[tuple[_Run, Any], None, None]:
    """The worker's body, named for napari's list of running tasks.

    Errors travel as messages, since a generator worker that raises RuntimeError emits no signal at all.
    """
    try:
        with _compilation.foreground(lambda: run.worker.abort_requested):
            value = run.work()
            if isinstance(value, Generator):
                with closing(value):
                    value = yield from _reports(run, value)
    except _compilation.Abandoned:
        yield run, None
    except Exception as error:
        yield run, _Failed(error)
    else:
        yield run, _Done(value)


def _reports(run: _Run, steps: Generator[Any, None, Any]) -> Generator[tuple[_Run, Any], None, Any]:
    report_due = 0.0
    while True:
        try:
            step = next(steps)
        except StopIteration as stop:
            return stop.value
        now, picture = time.monotonic(), None
        if run.on_picture is not None and now >= run.picture_due and getattr(step, "picture", None) is not None:
            run.picture_due, picture = inf, step.picture()
        if picture is not None or now >= report_due or run.worker.abort_requested:
            report_due = now + _REPORT_SECONDS
            yield run, _Report(step.fraction, step.stage, picture, now)
        if picture is not None:
            run.has_shown.wait(_FIRST_PICTURE_SECONDS)
