"""Running blocks side by side without using more threads than there are cores."""

import sys
from collections import OrderedDict
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from functools import lru_cache
from itertools import islice
from threading import Event, Lock
from typing import Any, Generic, TypeVar

from .._machine.threads import Pool, limit_threads, thread_count

_T = TypeVar("_T")
_Item = TypeVar("_Item")
PAUSE = 0.1  # A waiting generator lets this many seconds pass between its steps.


class _Blas:
    """BLAS has one thread count for the whole process: the first user limits it, and the last one restores it."""

    lock = Lock()
    users = 0
    limits: Any = None


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """The search for libraries takes milliseconds, so it is repeated only when the number of `modules` has changed."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _release_blas() -> None:
    """From version 3.8, threadpoolctl obeys only the thread that set a limit, until that thread leaves a `with`."""
    with _thread_pools(len(sys.modules)).limit():
        pass


@contextmanager
def confined(threads: int) -> Iterator[None]:
    """Let the work in this thread use `threads` threads for kernels, and none of BLAS's own."""
    with _Blas.lock:
        if not _Blas.users:
            _Blas.limits = _thread_pools(len(sys.modules)).limit(limits=1, user_api="blas")
            _release_blas()
        _Blas.users += 1
    try:
        with limit_threads(threads):
            yield
    finally:
        with _Blas.lock:
            _Blas.users -= 1
            if not _Blas.users:
                _Blas.limits.restore_original_limits()
                _release_blas()


def without_blas_threads(steps: Generator[_Item, None, _T]) -> Generator[_Item, None, _T]:
    """`yield from steps`, with BLAS on one thread. Its idle threads spin, and slow the kernels and each other."""
    while True:
        with confined(thread_count()):
            try:
                step = next(steps)
            except StopIteration as end:
                return end.value
        yield step


def side_by_side(
    work: Callable[[_Item], Generator[Any, None, _T]], items: Sequence[_Item], width: int
) -> Generator[list[tuple[_Item, _T]], None, None]:
    """Run the generators `work(item)`, `width` at a time, and yield at short intervals what has finished.

    Closing this generator stops each of them at its next step.
    """
    stop = Event()
    threads = max(1, thread_count() // width)

    def run(item: _Item) -> Any:
        with confined(threads), closing(work(item)) as steps:
            try:
                while not stop.is_set():
                    next(steps)
            except StopIteration as end:
                return end.value

    waiting = iter(items)
    running: dict[Future[_T], _Item] = {}
    with Pool(width, "wl1-block") as pool:
        try:
            while True:
                running.update({pool.submit(run, item): item for item in islice(waiting, 2 * width - len(running))})
                if not running:
                    return
                finished = wait(running, PAUSE, FIRST_COMPLETED).done
                yield [(running.pop(future), future.result()) for future in finished]
        finally:
            stop.set()


class Memo(Generic[_T]):
    """The latest few results of generators, each worked out once however many threads ask for it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: OrderedDict[Hashable, _T] = OrderedDict()
        self._locks: dict[Hashable, Lock] = {}

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Memo, (self._size,)  # Another process starts with an empty one.

    def get(self, key: Hashable, make: Callable[[], Generator[Any, None, _T]]) -> Generator[Any, None, _T]:
        """`yield from make()`; while another thread is doing so, yields None."""
        lock = self._locks.setdefault(key, Lock())
        while not lock.acquire(timeout=PAUSE):
            yield None
        try:
            result = self._results.get(key)
            if result is None:
                result = self._results[key] = yield from make()
                if len(self._results) > self._size:
                    self._results.popitem(last=False)
            return result
        finally:
            lock.release()
