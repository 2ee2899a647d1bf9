"""A job as a dask graph, with one task a block."""

from bisect import bisect_left, bisect_right
from collections.abc import Generator
from functools import partial
from itertools import accumulate, product
from operator import attrgetter, methodcaller
from typing import Any, TypeVar
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from .._contract.options import keeps_samples
from .._contract.steps import Step, finish, relay
from .._input.arrays import is_dask
from .._input.layout import Box
from .._machine.threads import thread_count
from .._results import Progress
from .dask_reading import on_worker
from .job import Job
from .piece import Piece
from .report import Report
from .source import cut, shared_box
from .threads import confined
from .tiling.grid import shape_of, within
from .tiling.survey import Survey

_T = TypeVar("_T")
FROM_A_SAMPLE = "The result is lazy, so these findings come from a sample of the data."


def run(job: Job) -> Generator[Progress, None, None]:
    """Solve one sample or one block, if the tiles or the caller need what it tells, and leave the rest to dask."""
    blocks = job.grid.blocks()
    first = blocks[0]
    survey, piece, report = None, None, Report()
    names: tuple[str, ...] = ()
    fraction = 0.0

    def show(step: Step) -> Progress:
        nonlocal fraction
        fraction = min(max(fraction, step.fraction), 0.999)
        return Progress(fraction, step.stage, lambda: _arrays(job, None, None, ())[0])

    if job.grid.tiled:
        survey = yield from relay(job.survey(job.plane_of(first)), show)
        report, names = survey.report, survey.maps
    elif job.detailed:
        piece = yield from relay(job.restore(first), show)
        report, names = piece.report, tuple(piece.maps)
    report.warn()
    remarks = job.remarks
    if len(blocks) > 1:  # What has not been read may hold the only gaps or outliers.
        may_hold = ("uncertainty",) if keeps_samples(job.settings) else ("uncertainty", "outliers")
        names += may_hold if job.grid.needs.estimates_error else ()
        remarks += (FROM_A_SAMPLE,) if report.findings or report.outliers else ()
    values, maps = _arrays(job, survey, piece, names)
    result = report.result(values, job.settings, remarks, **maps)
    yield Progress(1.0, "Done", lambda: values, result)


def _arrays(
    job: Job, first_survey: Survey | None, first_piece: Piece | None, names: tuple[str, ...]
) -> tuple[Any, dict[str, Any]]:
    """The lazy result and the named maps, which share their tasks and reuse what is known of the first block."""
    grid, source, token = job.grid, job.source, uuid4().hex
    blocks = grid.blocks()
    threads = max(1, thread_count() // len(blocks))
    job_key, name = f"wl1-job-{token}", f"wl1-restore-{token}"
    windows = [_Windows(array) for array in source.arrays]
    graph: dict[Any, Any] = {job_key: job}
    for block in blocks:
        plane, window = job.plane_of(block), grid.widen(block, grid.halos[1])
        survey_key = (f"wl1-survey-{token}", 0, *plane) if grid.tiled else None
        if survey_key and survey_key not in graph:
            known = first_survey if block is blocks[0] else None
            graph[survey_key] = known or (partial(_survey, plane, threads), job_key)
        inputs = (each.task(window) for each in windows)
        task = (partial(_restore, block, threads), job_key, survey_key, *inputs)
        graph[(name, *grid.position(block))] = first_piece if first_piece and block is blocks[0] else task
    pieces = HighLevelGraph.from_collections(name, graph, list(filter(is_dask, source.arrays)))

    def array(label: str, pick: Any, dtype: np.dtype) -> Any:
        picked = f"wl1-{label}-{token}"
        layer = {(picked, *position): (pick, (name, *position)) for position in map(grid.position, blocks)}
        whole = HighLevelGraph({**pieces.layers, picked: layer}, {**pieces.dependencies, picked: {name}})
        return _chunked_like(source.data, da.Array(whole, picked, grid.block_shape, dtype, shape=grid.layout.shape))

    real = np.finfo(source.dtype).dtype
    maps = {
        name: array(name, methodcaller("map", name), np.dtype(bool) if name == "outliers" else real)
        for name in set(names)
    }
    return array("values", attrgetter("values"), source.dtype), maps


class _Windows:
    """Tasks that put a window of a dask array together from the chunks that it touches."""

    def __init__(self, array: Any) -> None:
        self._array, self._name = array, array.name if is_dask(array) else None
        self._edges = [list(accumulate(sizes, initial=0)) for sizes in array.chunks] if self._name else []

    def task(self, window: Box) -> Any:
        """None for other arrays, which the block's task reads for itself."""
        if self._name is None:
            return None
        window = shared_box(self._array, window)
        spans = [
            range(bisect_right(edges, part.start) - 1, bisect_left(edges, part.stop))
            for edges, part in zip(self._edges, window, strict=True)
        ]
        indices = list(product(*spans))
        places = [tuple(slice(e[i], e[i + 1]) for e, i in zip(self._edges, index, strict=True)) for index in indices]
        return partial(_join, window, places), [(self._name, *index) for index in indices]


def _join(window: Box, places: list[Box], chunks: list[np.ndarray]) -> np.ndarray:
    empty: Any = np.ma.empty if any(map(np.ma.isMaskedArray, chunks)) else np.empty
    joined = empty(shape_of(window), np.result_type(*{chunk.dtype for chunk in chunks}))
    for place, chunk in zip(places, chunks, strict=True):
        common = tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(place, window, strict=True))
        joined[within(common, window)] = chunk[within(common, place)]
    return joined


def _chunked_like(data: Any, result: Any) -> Any:
    """The result in the input's chunks, where that takes only cutting the blocks up."""
    finer = is_dask(data) and all(a <= b for a, b in zip(data.chunksize, result.chunksize, strict=True))
    return result.rechunk(data.chunks, method="tasks") if finer else result


def _survey(plane: tuple[int, ...], threads: int, job: Job) -> Survey:
    return _finish(job.survey(plane), threads)


def _restore(block: Box, threads: int, job: Job, survey: Survey | None, *parts: Any) -> Piece:
    source, widest = job.source, job.grid.widen(block, job.grid.halos[1])
    arrays = (cut(whole, widest) if part is None else part for part, whole in zip(parts, source.arrays, strict=True))
    window = within(job.window(block, survey), widest)
    piece = _finish(job.restore_from(source.part(*arrays).read(window)[0], block, survey), threads)
    piece.report.warn()
    return piece


def _finish(steps: Generator[Step, None, _T], threads: int) -> _T:
    """A cluster's workers run as many tasks as they have cores, so there a task takes one."""
    with confined(1 if on_worker() else threads):
        return finish(steps)
