"""Checks of the numbers that users give, with errors that name the argument."""

from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np


def checked_integer(name: str, value: Any, least: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if least is not None and int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def checked_number(name: str, value: Any, allow_zero: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not isfinite(number) or number < 0 or (number == 0 and not allow_zero):
        raise ValueError(f"{name} must be finite and {'not negative' if allow_zero else 'positive'}, not {value}.")
    return number


def checked_axes(value: Any) -> tuple[int, ...]:
    axes = tuple(checked_integer("axes", axis) for axis in (value if np.ndim(value) else [value]))
    if not 1 <= len(axes) <= 3:
        raise ValueError(f"axes must name one to three axes, not {len(axes)}.")
    return axes
