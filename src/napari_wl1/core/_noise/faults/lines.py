"""Dead lines: rows or columns that are stuck at one value, or whose detector responds wrongly from end to end."""

import numpy as np
import scipy

from ..._contract.steps import Step
from .mending import Mender, Mending, Search
from .neighbours import middle

WIDEST = 3  # Up to this many neighbouring lines may be faulty; a wider blank is padding, unless the user insists.
SHORTEST = 16
PROBES = 48  # This many places along the lines measure the step from one to the next.
STEP_WINDOW = 15  # The usual step is measured over this many lines.
SENSITIVITY = 0.5  # A whole line is measured more surely than one sample, so its threshold is lower by this factor.
STUCK_SHARE = 0.97  # A stuck line holds one value along this share of its length; other faults may cross it.
STEADY_SHARE = 0.9  # Along this share, a faulty line's error is a function of what its neighbours see.
DOUBT = (
    "Some lines stand out from edge to edge, but may be real, and were left. To replace them, set repair to stripes."
)


def mend(done: Mending, search: Search) -> Mender:
    """Mark the dead lines of every plane as gaps."""
    yield Step(0.0, "Looking for dead lines")
    values = done.values
    if values.ndim < 3 or min(values.shape[-2:]) < (4 if search.insists else SHORTEST):
        return Mending(values)
    planes = values.reshape(-1, *values.shape[-2:])
    (rows, doubt), (columns, more_doubt) = (
        _dead_rows(turned, search.insists, search.threshold) for turned in (planes, planes.swapaxes(1, 2))
    )
    findings = {"doubtful lines": DOUBT} if doubt or more_doubt else {}
    if not (rows.any() or columns.any()):
        return Mending(values, None, findings)
    faulty = (rows[:, :, None] | columns[:, None]).reshape(values.shape) & ~np.isnan(values)
    findings["lines"] = "Dead or faulty lines were filled from their surroundings."
    return Mending(np.where(faulty, np.nan, values), faulty, findings)


def _dead_rows(planes: np.ndarray, insists: bool, threshold: float) -> tuple[np.ndarray, bool]:
    """The dead rows of each plane, and whether others were left in doubt."""
    probes = planes[:, :, :: max(1, planes.shape[2] // PROBES)]
    steps = np.nan_to_num(middle(np.abs(np.diff(probes, axis=1))))
    usual = np.maximum(scipy.ndimage.median_filter(steps, (1, STEP_WINDOW), mode="mirror"), middle(steps, 0.8)[:, None])
    usual = np.pad(usual, ((0, 0), (0, 1)), "edge")
    jumps = np.pad(steps > SENSITIVITY * threshold * usual[:, :-1], ((0, 0), (WIDEST, WIDEST)), constant_values=insists)
    near = np.lib.stride_tricks.sliding_window_view(jumps, WIDEST, 1).max(axis=2)
    suspects = near[:, :-WIDEST] & near[:, WIDEST:]  # These lie between two jumps, or if need be a jump and the edge.
    is_flat = np.mean((probes == middle(probes)[..., None]) | np.isnan(probes), axis=2) > 0.8

    is_frame = is_flat.mean(axis=0) > 0.5  # A line at the edge that is blank in most planes is a frame.
    dead, doubt = np.zeros(planes.shape[:2], bool), False
    for index in np.flatnonzero((suspects | is_flat).any(axis=1)):
        plane = planes[index]
        dead[index] = _stuck_rows(plane, np.flatnonzero(is_flat[index]), steps[index], insists, is_frame)
        verdicts = {
            row: _responds_wrongly(plane, row, SENSITIVITY * threshold * usual[index, row])
            for row in np.flatnonzero(suspects[index] & ~dead[index]).tolist()
        }
        wrong = np.array([row for row, (is_wrong, _) in verdicts.items() if is_wrong], int)
        is_ruled = len(wrong) > 2 and np.ptp(np.diff(wrong)) <= 1 < np.diff(wrong).min()
        dead[index, [row for row in wrong if insists or (verdicts[row][1] and not is_ruled)]] = True
        doubt |= not dead[index, wrong].all()
    return dead, doubt


def _stuck_rows(
    plane: np.ndarray, rows: np.ndarray, steps: np.ndarray, insists: bool, is_frame: np.ndarray
) -> np.ndarray:
    """Runs of constant rows that end abruptly. A blank background fades out, as the scene in it begins."""
    stuck, seen = np.zeros(len(plane), bool), np.isfinite(plane[rows]).sum(axis=1)
    stuck[rows] = (plane[rows] == middle(plane[rows])[:, None]).sum(axis=1) >= np.maximum(
        STUCK_SHARE * seen, min(SHORTEST, plane.shape[1])
    )
    for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(stuck)[0]):
        borders = [steps[edge] for edge in (run.start - 1, run.stop - 1) if 0 <= edge < len(steps)]
        stuck[run] = bool(borders) and min(borders) > 0
        if not insists and stuck[run.start]:  # Only amid noise is a constant line sure to be no measurement.
            is_inside = (len(borders) == 2 or not is_frame[run].any()) and run.stop - run.start <= WIDEST
            beside = [row for row in (run.start - 1, run.stop) if 0 <= row < len(plane)]
            stuck[run] = is_inside and bool(np.all(middle(np.abs(np.diff(plane[beside]))) > 0))
    return stuck


def _responds_wrongly(plane: np.ndarray, row: int, limit: float) -> tuple[bool, bool]:
    """Whether a row errs from end to end, and whether it still shows the scene, which a line drawn on it would hide."""
    rows = np.abs(row + np.arange(-WIDEST, WIDEST + 1))
    expected = middle(plane[np.minimum(rows, 2 * len(plane) - 2 - rows)].T)
    order = np.argsort(expected)
    order = order[np.isfinite(plane[row, order])]
    if len(order) < min(SHORTEST, plane.shape[1]):
        return False, False
    expected, excess = expected[order], (plane[row] - expected)[order]
    size = float(np.median(np.abs(excess)))
    response = scipy.ndimage.median_filter(excess, max(3, len(order) // 8) | 1, mode="nearest")
    if size <= limit or np.mean(np.abs(excess - response) < 0.6 * np.maximum(np.abs(response), size)) < STEADY_SHARE:
        return False, False
    line, beside = (np.diff(each[np.argsort(order)][::4]) for each in (expected + excess, expected))
    return True, bool(line @ beside > 0.6 * np.linalg.norm(line) * np.linalg.norm(beside))
