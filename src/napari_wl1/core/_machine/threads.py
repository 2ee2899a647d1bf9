"""How kernels are spread over threads.

Kernels are serial and release the GIL; a plain thread pool runs them side by side. numba's own `parallel=True` is
avoided: its default threading layer aborts Python when two threads enter it, and it compiles several times slower.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import numba

_T = TypeVar("_T")
_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)


def thread_count() -> int:
    """Threads that a solver may use here: the usable cores, unless NUMBA_NUM_THREADS or `limit_threads` says fewer."""
    return _limit.get() or int(numba.config.NUMBA_NUM_THREADS)


@contextmanager
def limit_threads(count: int) -> Iterator[None]:
    """Let solvers that run in this thread use at most `count` threads."""
    token = _limit.set(max(1, min(count, thread_count())))
    try:
        yield
    finally:
        _limit.reset(token)


class Pool(ThreadPoolExecutor):
    """A thread pool that still serves once the main thread has ended, by doing the work in the thread that asks."""

    def submit(self, function: Callable[..., _T], /, *args: Any, **keywords: Any) -> Future[_T]:
        with suppress(RuntimeError):  # Python shuts every pool when the main thread ends.
            return super().submit(function, *args, **keywords)
        future: Future[_T] = Future()
        future.set_result(function(*args, **keywords))
        return future


@cache
def _pool() -> Pool:
    return Pool(numba.config.NUMBA_NUM_THREADS, "wl1", initializer=_limit.set, initargs=(1,))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits the pool without its threads


def parallel_map(function: Callable[[Any], _T], items: Sequence[Any]) -> list[_T]:
    """`[function(item) for item in items]`, shared between the calling thread and the pool.

    For results that do not depend on the number of cores, cut the work into items that do not either.
    """
    helpers = min(thread_count(), len(items)) - 1
    if helpers < 1:
        return [function(item) for item in items]
    results: list[Any] = [None] * len(items)
    queue = iter(range(len(items)))

    def drain() -> None:
        for index in queue:
            results[index] = function(items[index])

    futures = [_pool().submit(drain) for _ in range(helpers)]
    try:
        with limit_threads(1):
            drain()
    finally:
        for future in futures:
            if not future.cancel():
                future.result()
    return results


def parallel_ranges(function: Callable[..., Any], count: int, *args: Any) -> None:
    """Call `function(start, stop, *args)` on one slice of `range(count)` a thread."""
    parts = max(1, min(thread_count(), count))
    parallel_map(lambda part: function(count * part // parts, count * (part + 1) // parts, *args), range(parts))
