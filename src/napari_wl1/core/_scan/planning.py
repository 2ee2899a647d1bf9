"""Where to measure next: fill what has been measured, find where that fill is weakest, and choose there."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from scipy import ndimage

from .._contract.checks import checked_integer
from .._contract.problem import Problem, observed_bands
from .._contract.steps import Step, during, finish, one_of, relay
from .._engine.job import Job
from .._engine.report import warn
from .._engine.source import Source, open_source
from .._input.layout import Box
from .._machine.memory import require_memory
from .._settings.settings import Settings, applies, resolve
from .patterns import choose_lines, choose_pixels

SCAN_PATTERNS = ("pixels", "lines")
_MARGIN = 24  # Samples up to this far outside a region's bounding box inform its plan.
_BYTES = 150  # Planning takes this much memory for each position, beside the fill's.


def next_samples(
    data: Any,
    missing: Any = None,
    *,
    count: int,
    pattern: str = "pixels",
    region: Any = None,
    settings: Settings | None = None,
    **options: Any,
) -> np.ndarray:
    """True at the missing samples, or lines, that are best measured next.

    They are those that should lower the squared error of the filled picture most. A part goes on exploring where the
    picture seems empty. If nothing has been measured yet, they are spread evenly.

    Parameters
    ----------
    data, missing : array
        What has been measured so far, as for `reconstruct`.
    count : int
        How many positions or lines to choose, in each plane if there is a batch. If fewer are left, all are chosen.
    pattern : {"pixels", "lines"}
        Choose single positions, or whole scan lines along the last axis that holds no bands.
    region : array, optional
        Non-zero where samples may be chosen, and where the error matters.
    settings, **options
        As for `reconstruct`: `channel_axis` for bands, `sigma` for noisy samples. The `effort` is "fast" by default.

    Returns
    -------
    array of bool
        Shaped like `data` without its bands, since a position is measured in all of them.

    Examples
    --------
    >>> step = np.where(np.arange(41) % 8, np.nan, np.arange(41) > 20)
    >>> bool(next_samples(step, count=1)[17:24].any())
    True
    """
    return finish(plan(data, missing, region, planning_settings(settings, options), count, pattern))


def planning_settings(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """The settings that `next_samples` uses."""
    resolved = resolve(settings, options)
    by_default = settings is None and "effort" not in options and applies("effort", resolved.frame)
    return replace(resolved, effort="fast") if by_default else resolved


def plan(
    data: Any, missing: Any, region: Any, settings: Settings, count: int, pattern: str
) -> Generator[Step, None, np.ndarray]:
    """`next_samples`, step by step."""
    count = checked_integer("count", count, least=0)
    source, settings = scan_source(data, missing, region, settings, pattern)
    layout = source.layout
    chosen = np.zeros([1 if axis == layout.channel_axis else size for axis, size in enumerate(layout.shape)], bool)
    indices, whole = list(np.ndindex(layout.batch_shape)), tuple(slice(0, size) for size in layout.spatial_shape)
    for number, index in enumerate(indices):
        problem = source.read(layout.in_plane(index, whole))[0].posed().problem
        steps = plan_plane(problem, settings, count, pattern)
        layout.plane(chosen, index)[0] = yield from relay(steps, partial(one_of, number, len(indices)))
    return chosen.squeeze(layout.band_axes)


def scan_source(data: Any, missing: Any, region: Any, settings: Settings, pattern: str) -> tuple[Source, Settings]:
    """Check the inputs as `reconstruct` does, except that nothing need have been measured."""
    if pattern not in SCAN_PATTERNS:
        raise ValueError(f"pattern must be {' or '.join(map(repr, SCAN_PATTERNS))}, not {pattern!r}.")
    source, settings, remarks = open_source(data, missing, region, settings)
    layout = source.layout
    if pattern == "lines" and len(layout.axes) < 2:
        raise ValueError("A signal has no scan lines; choose single samples.")
    working = prod(layout.spatial_shape) * (_BYTES + 4 * layout.bands * source.dtype.itemsize)
    needed = working + prod(layout.shape) // layout.bands
    require_memory(needed, f"Planning a scan of shape {layout.shape}", "Plan a part of the field at a time.")
    for remark in remarks:
        warn(remark)
    return source, settings


def plan_plane(problem: Problem, settings: Settings, count: int, pattern: str) -> Generator[Step, None, np.ndarray]:
    """The (*spatial) positions to measure next. A band with no sample at all has no say."""
    alive, lines = observed_bands(problem), pattern == "lines"
    gaps = problem.missing[alive] if alive.any() and len(problem.missing) > 1 else problem.missing
    wanted = np.asarray(gaps.any(axis=0) if problem.region is None else gaps.any(axis=0) & problem.region)
    if count >= np.count_nonzero(wanted.any(axis=-1) if lines else wanted):
        return wanted
    chosen, box = np.zeros_like(wanted), _around(wanted)
    if not count:
        return chosen
    measured = 1 - gaps[:, *box].mean(axis=0, dtype=np.float32)
    known = (measured > 0) & (measured >= min(measured.mean(), 0.5))  # A position may lack some of its bands.
    fill = values = problem.values[:, *box]
    if known.any():
        fill = yield from relay(filled(values, problem.missing[:, *box], settings), during(0.0, 0.75))
        fill = np.where(problem.missing[:, *box], fill, values)  # Left in, noise evens the plan out as it should.
    choosing = (choose_lines if lines else choose_pixels)(fill, known, wanted[box], count, settings.rng)
    chosen[box] = yield from relay(choosing, lambda fraction: Step(0.75 + 0.25 * fraction, "Choosing"))
    return chosen


def _around(wanted: np.ndarray) -> Box:
    (box,) = ndimage.find_objects(wanted.view(np.uint8))
    return tuple(slice(max(part.start - _MARGIN, 0), part.stop + _MARGIN) for part in box)


def filled(values: np.ndarray, missing: np.ndarray, settings: Settings) -> Generator[Step, None, np.ndarray]:
    """Restore (bands, *spatial) values. The fill is only a means, so it gets no error estimate and no warning."""
    settings = replace(settings, channel_axis=0, axes=tuple(range(1, values.ndim)))
    job = Job.plan(values, missing, None, settings, detailed=False, rated=False)
    blocks, fill = job.grid.blocks(), np.empty(values.shape, job.source.dtype)
    for number, block in enumerate(blocks):
        fill[block] = (yield from relay(job.restore(block), partial(one_of, number, len(blocks)))).values
    return fill
