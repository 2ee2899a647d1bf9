"""The loop for a result in memory: restore block after block, report progress, and gather the pieces."""

from collections.abc import Generator
from functools import partial
from math import prod
from time import monotonic

import numpy as np

from .._contract.steps import Step
from .._input.layout import Box, Layout
from .._machine.threads import thread_count
from .._results import Progress, Reconstruction
from .job import Job
from .piece import Piece
from .report import Report, merge
from .threads import side_by_side

SMALL_VALUES = 2**17  # Planes no larger than this gain little from threads of their own, and run side by side.
LEAST_BLOCKS = 8  # Fewer planes than this run in turn all the same.
NEWS_FRACTION, NEWS_SECONDS = 0.01, 0.2  # With several blocks, a step is passed on after this much progress or time.


def run(job: Job, live: bool) -> Generator[Progress, None, None]:
    """Restore every block. Only if `live` do the steps before the last show the block that is being solved."""
    canvas = _Canvas(job)
    count, layout = len(canvas.blocks), job.grid.layout
    small = layout.bands * prod(layout.spatial_shape) <= SMALL_VALUES
    together = small and count >= LEAST_BLOCKS and thread_count() > 1 and not job.grid.tiled
    fraction, shown, shown_at = 0.0, -1.0, 0.0
    for step in (_together if together else _in_turn)(job, canvas):
        fraction = max(fraction, min((len(canvas.finished) + step.fraction) / count, 0.999))
        if count == 1 or fraction - shown >= NEWS_FRACTION or monotonic() - shown_at >= NEWS_SECONDS:
            partly = step.estimate() if live else None
            yield Progress(fraction, step.stage, partial(canvas.snapshot, len(canvas.finished), partly))
            shown, shown_at = fraction, monotonic()
    result = canvas.result()
    yield Progress(1.0, "Done", lambda: result.data, result)


def _in_turn(job: Job, canvas: "_Canvas") -> Generator[Step, None, None]:
    for number, block in enumerate(canvas.blocks):
        canvas.place(number, (yield from job.restore(block)))
        if number + 1 < len(canvas.blocks):  # A block with nothing to solve takes no step of its own.
            yield Step(0.0, "Solving")


def _together(job: Job, canvas: "_Canvas") -> Generator[Step, None, None]:
    numbers = range(len(canvas.blocks))
    for finished in side_by_side(lambda number: job.restore(canvas.blocks[number]), numbers, thread_count()):
        for number, piece in finished:
            canvas.place(number, piece)
        yield Step(0.0, "Solving")


class _Canvas:
    """The result, as it fills with pieces."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.blocks: list[Box] = job.grid.blocks()
        self.finished: list[int] = []
        self._values = np.empty(job.grid.layout.shape, job.source.dtype)
        self._maps: dict[str, np.ndarray] = {}
        self._reports: dict[int, Report] = {}
        self._coefficients: dict[tuple[int, ...], np.ndarray] = {}
        self._weights: dict[tuple[int, ...], np.ndarray] = {}

    def place(self, number: int, piece: Piece) -> None:
        block = self.blocks[number]
        self._values[block] = piece.values
        for name in piece.maps.keys() - self._maps.keys():
            self._maps[name] = np.empty(self._values.shape, piece.maps[name].dtype)
            for earlier in self.finished:
                values = self._values[self.blocks[earlier]]
                self._maps[name][self.blocks[earlier]] = Piece(values, self._reports[earlier], piece.layout).map(name)
        for name, whole in self._maps.items():
            whole[block] = piece.map(name)
        self._coefficients.update(piece.coefficients)
        self._weights.update(piece.weights)
        self._reports[number] = piece.report
        self.finished.append(number)

    def snapshot(self, finished: int, partly: np.ndarray | None) -> np.ndarray:
        """The estimate when that many blocks were finished. The next shows `partly` if given, others their input."""
        estimate, done = np.empty_like(self._values), set(self.finished[:finished])
        for number, block in enumerate(self.blocks):
            if number in done:
                estimate[block] = self._values[block]
            elif number == finished and partly is not None:
                self.job.grid.layout.planes(estimate[block])[...] = partly
            else:
                estimate[block] = self.job.source.read(block)[0].damaged()
        return estimate

    def result(self) -> Reconstruction:
        layout = self.job.grid.layout
        report = merge([self._reports[number] for number in range(len(self.blocks))])
        report.warn()
        if not report.outliers:
            self._maps.pop("outliers", None)
        return report.result(
            self._values,
            self.job.settings,
            self.job.remarks,
            **self._maps,
            coefficients=_stack(self._coefficients, layout, banded=True),
            weights=_stack(self._weights, layout, banded=False),
        )


def _stack(planes: dict[tuple[int, ...], np.ndarray], layout: Layout, banded: bool) -> np.ndarray | None:
    """The planes' arrays with their axes in the data's order; None if there are none, or they differ in shape."""
    if len({plane.shape for plane in planes.values()}) != 1:
        return None
    first = next(iter(planes.values()))
    if prod(layout.batch_shape) == 1:
        stack = first.reshape(layout.batch_shape + first.shape)
    else:
        stack = np.full(layout.batch_shape + first.shape, np.nan, first.dtype)
        for index, plane in planes.items():
            stack[index] = plane
    if banded and not layout.band_axes:
        stack = stack.squeeze(len(layout.batch_axes))
    order = np.argsort([*layout.batch_axes, *(layout.band_axes if banded else ()), *layout.axes])
    return stack.transpose(*order, *range(len(order), stack.ndim))
