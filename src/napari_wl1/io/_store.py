"""Stream a reconstruction to a Zarr store, block by block, so that it needs little memory and can be resumed."""

import os
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

from ..core._contract.steps import Step, relay
from ..core._engine.cluster import connection, solve_on
from ..core._engine.job import Job
from ..core._engine.progress import final_result, with_bar
from ..core._engine.threads import side_by_side
from ..core._input.axes import solving_axes
from ..core._machine.threads import thread_count
from ..core._results import Progress, Reconstruction
from ..core._settings.settings import Settings, resolve
from ._axes import axes_of
from ._dataset import Dataset
from ._formats import as_dataset
from ._store_state import Store
from ._zarr import UNCERTAINTY

_OF_THE_INPUT = ("nodata", "scale", "offset", "settings", "findings")  # These entries would not be true of the result.
WORKING_BYTES = 900_000_000  # no more blocks are under way in this process than fit in this
COPIES_IN_TRANSIT = 6  # of a block that is away on a cluster: read, posed, packed, and the same on the way back
MOST_IN_TRANSIT = 256  # each waits in a thread of its own


def reconstruct_to_zarr(
    data: Any,
    path: str | os.PathLike[str],
    missing: Any = None,
    *,
    region: Any = None,
    uncertainty: bool = False,
    settings: Settings | None = None,
    overwrite: bool = False,
    scheduler: Any = None,
    attributes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Reconstruction:
    """Restore an array of any size into a Zarr store. If it is interrupted, the same call carries on where it stopped.

    Parameters
    ----------
    data, missing, region, settings, **options
        As for `napari_wl1.reconstruct`. The arrays may be NumPy, memory-mapped, dask, Zarr or HDF5 ones.
        A `Dataset` brings its axes and metadata, and so gives OME-Zarr or a group for xarray if it came from one.
    path : str or path
        The folder of the store. A name that ends in ".ome.zarr" asks for OME-Zarr.
    uncertainty : bool
        Store the uncertainty too, as the array "uncertainty" inside the folder.
    overwrite : bool
        Replace a Zarr store at `path`, which may be the input. It stays as it is until the new one is complete.
    scheduler : str or distributed.Client, optional
        The cluster to solve on. By default the active client if there is one, else threads.
    attributes : dict, optional
        Further JSON attributes for the store.

    Returns
    -------
    Reconstruction
        Its `data`, and its `uncertainty` if that was stored, are dask arrays that read the store.

    Raises
    ------
    FileExistsError
        If `path` holds anything but a run with the same data, mask, region and settings.
    """
    arguments = {"settings": settings, "overwrite": overwrite, "scheduler": scheduler, "attributes": attributes}
    with closing(
        iterate_to_zarr(data, path, missing, region=region, uncertainty=uncertainty, **arguments, **options)
    ) as steps:
        return final_result(steps)


def iterate_to_zarr(
    data: Any,
    path: str | os.PathLike[str],
    missing: Any = None,
    *,
    region: Any = None,
    uncertainty: bool = False,
    settings: Settings | None = None,
    overwrite: bool = False,
    scheduler: Any = None,
    attributes: Mapping[str, Any] | None = None,
    **options: Any,
) -> Generator[Progress, None, None]:
    """`reconstruct_to_zarr` step by step; close the generator to cancel. Estimates are NaN where not yet written."""
    array = data.data if isinstance(data, Dataset) else data
    if isinstance(data, Dataset) and settings is None and not options.keys() & {"channel_axis", "axes"}:
        options["channel_axis"], options["axes"] = solving_axes(axes_of(data), array.shape)
    job = Job.plan(array, missing, region, resolve(settings, options), in_memory=False, detailed=uncertainty)
    store = Store(path, job, _described(data, job), overwrite, attributes or {})
    return with_bar(_run(job, store, scheduler), job.settings)


def _described(data: Any, job: Job) -> Dataset:
    """The input with what is true of its result too. A file's bands stay bands, however they are solved."""
    has_bands = isinstance(data, Dataset) and data.channel_axis is not None
    dataset = as_dataset(data, None if has_bands else job.settings.channel_axis, {})
    return replace(
        dataset, metadata={key: value for key, value in dataset.metadata.items() if key not in _OF_THE_INPUT}
    )


def _run(job: Job, store: Store, scheduler: Any) -> Generator[Progress, None, None]:
    with connection(scheduler) as client, store.opened():
        yield from _check_finished(job, store)
        if client is None:
            width = _local_width(job)
        else:
            job = replace(job, solver=partial(solve_on, client))
            in_transit = COPIES_IN_TRANSIT * prod(job.grid.block_shape) * job.source.dtype.itemsize
            width = min(sum(client.nthreads().values()) + 2, WORKING_BYTES // in_transit, MOST_IN_TRANSIT)
        yield from _restore_rest(job, store, width)
    report = store.report()
    result = report.result(None, job.settings, job.remarks)
    store.complete(result.findings)
    report.warn()
    result = replace(result, data=store.lazy(), uncertainty=store.lazy(UNCERTAINTY))
    yield Progress(1.0, "Done", lambda: result.data, result)


def _local_width(job: Job) -> int:
    """How many blocks this process works on at once."""
    return max(1, min(thread_count(), WORKING_BYTES // job.grid.block_bytes))


def _check_finished(job: Job, store: Store) -> Generator[Progress, None, None]:
    """Read the input of every block that an earlier run wrote, to be sure that it is still the same."""

    def check(number: int) -> Generator[None, None, None]:
        yield
        store.check_input(number)

    with closing(side_by_side(check, store.finished(), _local_width(job))) as rounds:
        for _ in rounds:
            yield Progress(0.0, "Checking the finished part", store.lazy)


def _restore_rest(job: Job, store: Store, width: int) -> Generator[Progress, None, None]:
    waiting = sorted(set(range(len(store.blocks))).difference(store.finished()))
    under_way: dict[int, tuple[float, str]] = {}

    def restore_block(number: int) -> Generator[Step, None, None]:
        part, survey = yield from job.read(store.blocks[number])
        piece = yield from job.restore_from(part, store.blocks[number], survey)
        store.write(number, piece, part, survey.halo if survey else 0)

    def restore(number: int) -> Generator[None, None, None]:
        yield from relay(restore_block(number), lambda step: under_way.update({number: step[:2]}))

    done, fraction = len(store.blocks) - len(waiting), 0.0
    with closing(side_by_side(restore, waiting, max(1, min(width, len(waiting))))) as rounds:
        for finished in rounds:
            for number, _ in finished:
                under_way.pop(number, None)
            done += len(finished)
            steps = list(under_way.copy().values())
            fraction = max(fraction, min((done + sum(share for share, _ in steps)) / len(store.blocks), 0.999))
            yield Progress(fraction, steps[0][1] if steps else "Solving", store.lazy)
