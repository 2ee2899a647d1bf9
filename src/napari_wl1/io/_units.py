"""Units of length and time, which every format spells in its own way."""

from math import isclose
from typing import NamedTuple


class Unit(NamedTuple):
    symbol: str  # as OME-XML and ImageJ spell it
    name: str  # as OME-Zarr spells it
    size: float  # in metres or seconds
    is_length: bool = True


_UNITS = {  # Each has its other spellings beside it.
    Unit("pm", "picometer", 1e-12): (),
    Unit("Å", "angstrom", 1e-10): ("a", "ångström"),
    Unit("nm", "nanometer", 1e-9): (),
    Unit("µm", "micrometer", 1e-6): ("um", "micron"),
    Unit("mm", "millimeter", 1e-3): (),
    Unit("cm", "centimeter", 1e-2): (),
    Unit("in", "inch", 0.0254): (),
    Unit("m", "meter", 1.0): (),
    Unit("km", "kilometer", 1e3): (),
    Unit("ns", "nanosecond", 1e-9, False): (),
    Unit("µs", "microsecond", 1e-6, False): ("us", "usec"),
    Unit("ms", "millisecond", 1e-3, False): ("msec",),
    Unit("s", "second", 1.0, False): ("sec",),
    Unit("min", "minute", 60.0, False): (),
    Unit("h", "hour", 3600.0, False): ("hr",),
    Unit("d", "day", 86400.0, False): (),
}
_SPELLINGS = {word.casefold(): unit for unit, more in _UNITS.items() for word in (unit.symbol, unit.name, *more)}
_PRECISION = 1e-5  # ImageJ keeps a pixel's size to about six digits.


def unit_of(text: str | None) -> Unit | None:
    """The unit that a text names, as in "um", "Microns" or "days since 1978-01-01"."""
    word = (text or "").partition(" since ")[0].strip().casefold().replace("metre", "meter")
    return _SPELLINGS.get(word) or _SPELLINGS.get(word.removesuffix("s"))


def converted(value: float, source: str | None, target: str | None) -> float:
    """A value in another unit. It is unchanged if either unit is unknown."""
    old, new = unit_of(source), unit_of(target)
    return float(f"{value * old.size / new.size:.15g}") if old and new and old != new else value


def same_size(first: float, first_unit: str | None, second: float, second_unit: str | None) -> bool:
    """Whether two quantities are equal, to the precision in which files keep them."""
    comparable = first_unit == second_unit or (unit_of(first_unit) and unit_of(second_unit))
    return bool(comparable) and isclose(converted(first, first_unit, second_unit), second, rel_tol=_PRECISION)
