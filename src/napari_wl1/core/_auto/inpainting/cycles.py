"""The part of a signal that can be carried across any gap: its trend, and its steady cycles."""

import numpy as np
from scipy import fft, ndimage

_BLOCKS = 8  # A trend is judged on the means of this many stretches, which are nearly independent.
_DOUBT = 6.0  # A slope counts as far as its squared t statistic exceeds this.
_BACKGROUND = 41  # A spectral peak is compared with the median of this many frequencies around it.
_MOST_CYCLES, _ROUNDS = 48, 4
_SIDE_LOBES = 1e-3  # A round leaves peaks with less than this share of its strongest, which may have caused them.


def trend(values: np.ndarray, known: np.ndarray, wandering: bool) -> np.ndarray:
    """A straight line whose slope is shrunk by its uncertainty. If the signal is `wandering`, that is its drift."""
    places = np.flatnonzero(known)
    slope = 0.0
    if len(places) >= _BLOCKS:
        times, means = _block_means(values, places, _BLOCKS)
        if wandering:
            run, rise = np.sqrt(np.diff(times)), np.diff(means) / np.sqrt(np.diff(times))
        else:
            run, rise = times - times.mean(), means - means.mean()
        slope = run @ rise / (run @ run)
        variance = np.sum((rise - slope * run) ** 2) / (_BLOCKS - 2) / (run @ run)
        slope *= max(1 - _DOUBT * variance / max(slope**2, 1e-300), 0)
    return values[places].mean() + slope * (np.arange(len(values)) - places.mean())


def wandering_odds(values: np.ndarray, known: np.ndarray) -> float:
    """From 0 for a signal that keeps returning to its trend, to 1 for one that wanders like a random walk.

    Von Neumann's ratio of the means of 32 stretches is near 2 for the first, and near 0.5 for the second.
    """
    places = np.flatnonzero(known)
    if len(places) < 4 * _BLOCKS:
        return 0.5
    times, means = _block_means(values, places, 4 * _BLOCKS)
    means -= np.polynomial.Polynomial.fit(times, means, 1)(times)
    return float(np.interp(np.sum(np.diff(means) ** 2) / (means @ means + 1e-30), (0.7, 1.4), (1, 0)))


def _block_means(values: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    return np.transpose([(part.mean(), values[part].mean()) for part in np.array_split(places, count)])


def cycles(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The sum of the sinusoids that stand clear of the spectrum around them, in a signal without a trend.

    They are found and taken away in turn, as in Roberts, Lehár and Dreher, "Time series analysis with CLEAN",
    Astronomical Journal 93 (1987).
    """
    count, places, room = len(values), np.flatnonzero(known), _MOST_CYCLES
    side = int(np.sqrt(count)) + 1  # Folded into a square, the signal meets a sinusoid as two short tables.
    observed, residual, times = (
        np.pad(each * known, (0, side**2 - count)).reshape(side, side)
        for each in (1.0, values, np.arange(count) - places.mean())
    )
    total, spread = np.zeros_like(observed), np.sum(times**2) / len(places)
    for _ in range(_ROUNDS):
        frequencies = _peaks(np.interp(np.arange(count), places, residual.ravel()[places]))[:room]
        for frequency in frequencies:
            timed = residual * times
            for _ in range(3):  # A wrong frequency shows as a phase that drifts with time.
                drift = (_transform(timed, frequency) / (_transform(residual, frequency) + 1e-300)).imag / spread
                frequency += np.clip(drift, -2 / count, 2 / count)
            wave = _sinusoid(residual, observed, frequency)
            total += wave
            residual -= wave * observed
        room -= len(frequencies)
        if not len(frequencies) or not room:
            break
    return total.ravel()[:count]


def _peaks(signal: np.ndarray) -> np.ndarray:
    """The frequencies, in radians a sample, of the peaks that noise would not make. The strongest comes first."""
    count, size = len(signal), fft.next_fast_len(len(signal), real=True)
    ramp = np.sin(
        np.pi / 2 * np.minimum(np.minimum(np.arange(count) + 0.5, count - 0.5 - np.arange(count)) * 5 / count, 1)
    )
    spectrum = fft.rfft((signal - signal.mean()) * ramp**2, 2 * size)
    power = spectrum.real**2 + spectrum.imag**2
    background = ndimage.median_filter(power[::2], _BACKGROUND, mode="constant", cval=power.max()).repeat(2)[
        : len(power)
    ]
    clear = (power > 2 * (np.log(count) + 3) * background) & (power == ndimage.maximum_filter1d(power, 7))
    peaks = np.flatnonzero(clear & (power > max(_SIDE_LOBES * power[clear].max(initial=0), 1e-10 * count)))
    return np.pi / size * peaks[np.argsort(-power[peaks])]


def _sinusoid(folded: np.ndarray, observed: np.ndarray, frequency: float) -> np.ndarray:
    """The sinusoid of this frequency that best fits the observed samples, by least squares."""
    count, overlap, match = (
        observed.sum() * (1 + 1e-6),
        _transform(observed, 2 * frequency),
        _transform(folded, frequency),
    )
    amplitude = 2 * (count * match - overlap * np.conj(match)) / (count**2 - abs(overlap) ** 2)
    rows, columns = _phasors(frequency, len(folded))
    return (amplitude * rows).conj().view(float).reshape(-1, 2) @ columns.view(float).reshape(-1, 2).T


def _transform(folded: np.ndarray, frequency: float) -> complex:
    """Σ x[t]·exp(−i·frequency·t)."""
    rows, columns = _phasors(-frequency, len(folded))
    return rows @ (folded @ columns.real + 1j * (folded @ columns.imag))


def _phasors(frequency: float, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Two tables whose outer product is exp(i·frequency·t), folded."""
    steps = 1j * frequency * np.arange(side)
    return np.exp(steps * side), np.exp(steps)
