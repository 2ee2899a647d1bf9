"""Keeps Python code on other threads, above all numba's compiler, from stalling the viewer."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_SWITCH_SECONDS = 2e-4  # at the usual 5 ms, each OpenGL call of a redraw waits that long to get the GIL back

_lock = threading.Lock()
_users: list[None] = []
_undo = ExitStack()


@contextmanager
def courtesy() -> Iterator[None]:
    """Hand the GIL over sooner, and keep the garbage collector off old objects: napari's take it 0.2 s to visit."""
    with _lock:
        if not _users:
            _undo.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
            if not gc.get_freeze_count():
                _undo.callback(gc.unfreeze)
                gc.freeze()
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _undo.close()
