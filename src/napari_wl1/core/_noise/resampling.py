"""Data that was enlarged after its noise arose: how to tell, and how to go back to the original grid.

Interpolation leaves a cliff in the spectrum at the old Nyquist frequency. Along each axis the spectra of splines of
several orders (Unser 1999, "Splines: a perfect fit for signal and image processing") compete with spectra that fall
without a cliff.
"""

from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
import scipy

SEGMENT = 64  # The spectrum is averaged over pieces of this length.
MOST_SEGMENTS = 2000
FACTORS = np.geomspace(1.22, 8, 128)  # The least is too slight to tell from a blur, and stands for no enlargement.
SPLINES = (
    (2, 0),
    (2, 1),
    (2, -1),
    (4, 0),
    (6, 0),
)  # These are the orders and phases of linear, cubic and quintic ones.
FLOORS = (3e-4, 3e-3, 2e-2)  # Rounding and leakage fill the spectrum beyond the cliff to about such shares.
MOST_MISFIT = (0.7, 1.5)  # A spline must fit this much better than a blur on one axis, and about as well on the others.
LOOSEST_FIT = 0.08  # It may leave this share of the spectrum's variation unexplained.
LEAST_COLOUR = 2.0  # A survey with less colour than this rules out a cliff.
MOST_COLOUR = 1.6  # A soft cliff is like any blur, and counts only if undoing it leaves less colour than this.
_FREQUENCIES = np.arange(3, SEGMENT // 2 + 1) / (SEGMENT // 2)  # They are shares of the Nyquist frequency.


@dataclass(frozen=True)
class Resampling:
    """Each axis was enlarged by its factor, which may be 1, with a spline of its order."""

    factors: tuple[float, ...]
    orders: tuple[int, ...]

    @property
    def is_sharp(self) -> bool:
        """Whether the cliff is steeper than linear interpolation makes it."""
        return max(self.orders) > 2

    @property
    def variance_left(self) -> float:
        """The share of white noise's variance that the interpolation kept."""
        frequencies = np.linspace(0, 1, 256)
        axes = [(factor, order) for factor, order in zip(self.factors, self.orders, strict=True) if factor > 1]
        return float(np.prod([factor * _power(frequencies, factor, order).mean() for factor, order in axes]))

    def reduce(self, values: np.ndarray) -> np.ndarray:
        """(bands, *spatial) values on the original grid, where their noise is white."""
        small = tuple(max(1, round(size / factor)) for size, factor in zip(values.shape[1:], self.factors, strict=True))
        axes = range(1, values.ndim)
        cosines = scipy.fft.dctn(values, axes=axes, norm="forward")[:, *map(slice, small)]
        return scipy.fft.idctn(cosines / self._response(small), axes=axes, norm="forward").astype(values.dtype)

    def enlarge(self, small: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """Undo `reduce`, but for what lies beyond the cliff."""
        axes = range(1, small.ndim)
        cosines = scipy.fft.dctn(small, axes=axes, norm="forward") * self._response(small.shape[1:])
        return scipy.fft.idctn(cosines, s=shape, axes=axes, norm="forward").astype(small.dtype)

    def describe(self) -> str:
        factors = " × ".join(dict.fromkeys(f"{factor:.1f}" for factor in self.factors))
        return f"The data was enlarged by about {factors}, with its noise, and was denoised at its original size."

    def _response(self, small: tuple[int, ...]) -> np.ndarray:
        axes = zip(small, self.factors, self.orders, strict=True)
        return reduce(
            np.multiply.outer,
            [_spline(np.arange(size) / size, order) if factor > 1 else np.ones(size) for size, factor, order in axes],
        )


def find_resampling(values: np.ndarray) -> Resampling | None:
    """How (bands, *spatial) values, which are NaN in gaps, were enlarged. None if they show no sign of it."""
    spectra = (_spectrum(values, axis) for axis in range(1, values.ndim))
    fits = [(1.0, 0, np.inf) if spectrum is None else _fit(spectrum) for spectrum in spectra]
    if min(misfit for *_, misfit in fits) > MOST_MISFIT[0]:
        return None
    factors = tuple(factor if misfit < MOST_MISFIT[1] else 1.0 for factor, _, misfit in fits)
    return Resampling(factors, tuple(order for _, order, _ in fits))


def repeated_lines(values: np.ndarray, missing: np.ndarray) -> list[np.ndarray] | None:
    """If nearest neighbours enlarged (bands, *spatial) values: for each axis, whether each line is a new one."""
    found = []
    for axis in range(1, values.ndim):
        probe = np.moveaxis(values[0], axis - 1, 0)[..., None][:, *[slice(None, None, 7)] * (values.ndim - 1)]
        is_new, gaps = np.ones(values.shape[axis], bool), np.moveaxis(missing, axis, 0)
        seen = ~gaps.all(axis=tuple(range(1, gaps.ndim)))  # Missing lines are all alike, and so are no evidence.
        if _repeats_regularly(_changes(probe)[seen]):
            changes = _changes(np.moveaxis(values, axis, 0)) | _changes(gaps)
            is_new = _with_long_runs_cut(changes) if _repeats_regularly(changes[seen]) else is_new
        found.append(is_new)
    return None if all(is_new.all() for is_new in found) else found


def _changes(lines: np.ndarray) -> np.ndarray:
    return np.append(True, (lines[1:] != lines[:-1]).any(axis=tuple(range(1, lines.ndim))))


def _repeats_regularly(is_new: np.ndarray) -> bool:
    """Whether the runs of equal lines have one length, or two that alternate. A few may be blank stretches."""
    runs = np.diff(np.flatnonzero(is_new))[1:]
    if len(runs) < 16:
        return False
    usual = runs[runs <= np.median(runs) + 1].mean()
    return bool(usual > 1.2 and np.mean(np.abs(runs - usual) < 1) > 0.97)


def _with_long_runs_cut(is_new: np.ndarray) -> np.ndarray:
    """Cut a gap or a blank stretch into runs of the usual length, so that it keeps its extent."""
    starts, run = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    lengths = np.diff(starts, append=len(is_new))
    usual = int(np.median(lengths))
    return is_new | ((lengths[run] > usual + 1) & ((np.arange(len(is_new)) - starts[run]) % usual == 0))


def _spline(frequency: np.ndarray, order: int) -> np.ndarray:
    """The response of the interpolating spline, at multiples of the old Nyquist frequency."""
    aliases = np.sinc(frequency[..., None] / 2 % 1 + np.arange(-16, 16)) ** order
    return np.sinc(frequency / 2) ** order / aliases.sum(axis=-1)


def _power(frequency: np.ndarray, factor: float, order: int, phase: int = 0) -> np.ndarray:
    """The spectrum of white noise after enlarging, with the part that the new grid folds back.

    If the grids keep in step, that part adds or cancels, as `phase` is 1 or -1.
    """
    direct, folded = _spline(frequency * factor, order), _spline((2 - frequency) * factor, order)
    return direct**2 + folded**2 + 2 * phase * direct * folded


def _spectrum(values: np.ndarray, axis: int) -> np.ndarray | None:
    """Welch's spectrum along an axis, after differences along the others have taken out most of the scene."""
    if values.shape[axis] < SEGMENT:
        return None
    for other in range(1, values.ndim):
        if other != axis and values.shape[other] > 8:
            values = np.diff(values, 2, other)
    windows = np.lib.stride_tricks.sliding_window_view(np.moveaxis(values, axis, -1), SEGMENT, -1)[
        ..., :: SEGMENT // 2, :
    ]
    count = windows.size // SEGMENT
    chosen = np.random.default_rng(0).choice(count, min(count, MOST_SEGMENTS), replace=False)
    pieces = windows[np.unravel_index(chosen, windows.shape[:-1])].astype(float)
    pieces = pieces[np.ptp(pieces, axis=1) > 0]  # This also drops the pieces with gaps.
    if len(pieces) < 16:
        return None
    tapered = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(SEGMENT)
    return np.mean(np.abs(np.fft.rfft(tapered)) ** 2, axis=0)[-len(_FREQUENCIES) :]


@cache
def _templates() -> tuple[np.ndarray, np.ndarray]:
    """The spectra of the splines, by order and factor, and the rival spectra of Gaussian blurs."""
    splines = np.array([[_power(_FREQUENCIES, factor, *spline) for factor in FACTORS] for spline in SPLINES])
    return splines, np.exp(-np.outer(np.geomspace(0.01, 300, 64), _FREQUENCIES**2))


def _fit(spectrum: np.ndarray) -> tuple[float, int, float]:
    """The factor and the order that best explain a spectrum, and their misfit over that of the best blur."""
    splines, blurs = (_misfits(spectrum, shapes) for shapes in _templates())
    spline, factor = np.unravel_index(splines.argmin(), splines.shape)
    is_fit = factor > 0 and splines.min() < LOOSEST_FIT
    return float(FACTORS[factor]), SPLINES[spline][0], splines.min() / blurs.min() if is_fit else np.inf


def _misfits(spectrum: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Each shape's least mean misfit in the logarithm, on a scene whose spectrum is flat or falls as a power."""
    misfits = []
    for floor in FLOORS:
        measured = np.log(np.maximum(spectrum, floor * np.quantile(spectrum, 0.9)) + 1e-300)
        for slope in (0, 0.5, 1, 2):
            sloped = shapes * _FREQUENCIES**-slope
            ratio = measured - np.log(np.maximum(sloped, floor * np.sort(sloped)[..., -4:-3]) + 1e-300)
            misfits.append(np.abs(ratio - np.median(ratio, axis=-1, keepdims=True)).mean(axis=-1))
            misfits[-1] /= np.abs(measured - np.median(measured)).mean() + 1e-9
    return np.min(misfits, axis=0)
