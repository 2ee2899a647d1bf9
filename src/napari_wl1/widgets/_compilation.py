"""Compiles the kernels in the background, and keeps that and other work from stalling the viewer."""

import atexit
import gc
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

_POLL_SECONDS = 0.05
_SWITCH_SECONDS = 2e-4  # At the usual 5 ms, each OpenGL call of a redraw waits that long to get the GIL back.
_WARM_UPS: tuple[tuple[tuple[int, ...], bool, dict[str, Any]], ...] = (  # Each has a shape, gaps or none, and options.
    ((48, 48), True, {}),
    ((48, 48), False, {"sigma": "auto"}),
    ((48, 48, 3), True, {"channel_axis": -1}),
    ((48, 48), True, {"frame": "wavelet"}),
)

_exiting = threading.Event()
_working: dict[int, Callable[[], bool]] = {}  # Each thread can ask if its work has been abandoned.
_compiling: list[None] = []  # It has an entry for each nested compilation.
_busy: list[None] = []  # It has an entry for each `responsive_gui` that is open.
_lock, _undo = threading.Lock(), ExitStack()


class Abandoned(BaseException):
    """Unwinds work that nobody waits for, even inside the compiler, as a keyboard interrupt would."""


def is_compiling() -> bool:
    """Whether any thread is compiling a kernel, as opposed to loading it from the cache."""
    return bool(_compiling)


@contextmanager
def responsive_gui() -> Iterator[None]:
    """Hand the GIL over sooner, and keep the garbage collector off old objects: napari's take it 0.2 s to visit."""
    with _lock:
        if not _busy:
            _undo.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
            if not gc.get_freeze_count():
                _undo.callback(gc.unfreeze)
                gc.freeze()
        _busy.append(None)
    try:
        yield
    finally:
        with _lock:
            _busy.pop()
            if not _busy:
                _undo.close()


@contextmanager
def foreground(is_abandoned: Callable[[], bool]) -> Iterator[None]:
    """Mark work that a user waits for: the warm-up gives way to it, and its compiling stops if it is abandoned."""
    thread = threading.get_ident()
    _working[thread] = is_abandoned
    try:
        with responsive_gui():
            yield
    finally:
        _working.pop(thread, None)


@cache
def warm_up() -> threading.Thread:
    """Start solving tiny problems, once, so that the kernels are compiled or loaded by the time that Run is pressed."""
    thread = threading.Thread(target=_solve_tiny_problems, name="wl1 warm-up", daemon=True)
    thread.start()
    atexit.register(thread.join)  # A thread left inside LLVM would crash the exit.
    atexit.register(_exiting.set)
    return thread


@responsive_gui()
def _solve_tiny_problems() -> None:
    try:
        from ..core._api import iterate
        from ..core._machine.threads import limit_threads

        rng = np.random.default_rng(0)
        for shape, has_gaps, options in _WARM_UPS:
            data = (np.indices(shape).sum(axis=0) % 16 + rng.random(shape)).astype(np.float32)
            with limit_threads(1):
                for _ in iterate(data, rng.random(shape[:2]) < 0.7 if has_gaps else None, **options):
                    while _working and not _exiting.is_set():
                        time.sleep(_POLL_SECONDS)
                    if _exiting.is_set():
                        return
    except Abandoned:
        pass
    except Exception:
        logging.getLogger("napari_wl1").info("The warm-up failed.", exc_info=True)


class _CompilerWatch(event.Listener):
    def on_start(self, _: event.Event) -> None:
        _compiling.append(None)

    def on_end(self, _: event.Event) -> None:
        if _compiling:
            _compiling.pop()


class _PassWatch(event.Listener):
    def on_start(self, _: event.Event) -> None:
        is_abandoned = _working.get(threading.get_ident())
        if (is_abandoned and is_abandoned()) or (_exiting.is_set() and threading.current_thread().daemon):
            raise Abandoned

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _CompilerWatch())
event.register("numba:run_pass", _PassWatch())
