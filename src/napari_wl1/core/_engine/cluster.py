"""Solving on dask.distributed while this process reads and writes, so that workers need no access to the files."""

import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from threading import Event
from typing import Any
from uuid import uuid4

from .._contract.method import Decided
from .._contract.options import Options
from .._contract.problem import Problem, Solution
from .._contract.steps import Step, finish
from .plane import solve
from .threads import PAUSE, confined

CONNECT_SECONDS = 10


@contextmanager
def connection(scheduler: Any) -> Iterator[Any]:
    """A client for an address, the client that was given, or the active one; None if there is none."""
    import dask

    if not (scheduler is None or isinstance(scheduler, str) or hasattr(scheduler, "nthreads")):
        raise TypeError(f"scheduler must be an address or a dask.distributed Client, not {type(scheduler).__name__}.")
    with ExitStack() as stack:
        client = (
            stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler or _active_client()
        )
        if client is not None:  # A tile travels in its task on purpose.
            stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        yield client


def solve_on(
    client: Any, problem: Problem, settings: Options, decided: Decided | None
) -> Generator[Step, None, Solution]:
    """A `Solver` on a cluster. The scheduler keeps the task's input, and so can rerun it if its worker dies."""
    future = client.submit(partial(_solve_on_worker, problem, settings, decided), key=f"wl1-solve-{uuid4().hex}")
    done = Event()
    future.add_done_callback(lambda _: done.set())
    try:
        while not done.wait(PAUSE):
            yield Step(0.0, "Solving on the cluster", problem.values.copy)
        return future.result()
    finally:
        future.release()


def _solve_on_worker(problem: Problem, settings: Options, decided: Decided | None) -> Solution:
    with confined(1):
        return replace(finish(solve(problem, settings, decided)), coefficients=None, weights=None)


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")
    try:
        return distributed and distributed.default_client()
    except ValueError:
        return None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("A scheduler needs dask.distributed: pip install distributed.") from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"No dask scheduler answers at {address}; check the address, or leave it out.") from error
