"""Computing dask arrays inside one of dask's own tasks. This holds the core's only call of dask's private interface."""

import sys
from collections.abc import Sequence
from typing import Any

from .._input.arrays import is_dask


def computed_here(arrays: Sequence[Any]) -> Sequence[Any]:
    """Compute the dask arrays in this thread. If it waited for tasks, they might all be waiting for it."""
    if not any(map(is_dask, arrays)):
        return arrays
    import dask

    return dask.compute(*arrays, scheduler=_get)


def on_worker() -> bool:
    """Whether this thread is running a task of dask.distributed."""
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_worker())
    except ValueError:
        return False


def _get(graph: Any, keys: Any, **options: Any) -> Any:
    """dask's synchronous scheduler, after fetching any chunks that were persisted on a cluster."""
    from dask import get
    from dask.core import flatten

    tasks = dict(graph.__dask_graph__() if is_dask(graph) else graph)
    if distributed := sys.modules.get("distributed"):
        here = {key for key, task in tasks.items() if not isinstance(task, distributed.Future)}
        needed = set(flatten(keys)).union(*(getattr(task, "dependencies", ()) for task in tasks.values()))
        if persisted := needed - here:
            client = distributed.get_client()
            futures = {key: distributed.Future(key, client) for key in persisted}
            client._inform_scheduler_of_futures()  # Otherwise a worker's client would never hear that they are ready.
            tasks.update(client.gather(futures))
    return get(tasks, keys, **options)
