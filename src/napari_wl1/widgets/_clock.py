"""Tells how long work will still take, from how fast it has gone so far."""

from time import monotonic

_LONG_SECONDS = 10  # Work that takes less in all gets no forecast.
_LEAST_SECONDS = 1.5  # A forecast rests on at least this much work.


class Clock:
    """Follows the share of the work that is done. Time spent on compiling says nothing about the rest."""

    def __init__(self) -> None:
        self._first = self._last = (monotonic(), 0.0)

    def note(self, fraction: float, is_compiling: bool) -> None:
        """Start to count anew after compiling, and when a later part of the work starts again from 0."""
        now = (monotonic(), fraction)
        if is_compiling or fraction < self._last[1]:
            self._first = now
        self._last = now

    def seconds_left(self) -> float | None:
        """None if the work is short, or it is too early to tell."""
        elapsed, done = monotonic() - self._first[0], self._last[1] - self._first[1]
        if elapsed < _LEAST_SECONDS or done <= 0:
            return None
        left = elapsed * (1 - self._last[1]) / done
        return left if elapsed + left > _LONG_SECONDS else None


def spoken(seconds: float) -> str:
    """A time, no more exactly than it is known."""
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
