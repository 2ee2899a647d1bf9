"""Faults besides noise. Each is one file with a function `mend`, and is listed in the `REPAIRS` that cover it."""

from collections.abc import Callable
from typing import NamedTuple

from . import impulses, lines, stripes
from .mending import Mender, Mending, Search


class Repair(NamedTuple):
    """A value of `repair=`. Each step takes what the steps before it have done."""

    label: str
    summary: str
    steps: tuple[Callable[[Mending, Search], Mender], ...]
    insists: bool = True


_ALL = (lines.mend, impulses.mend, stripes.mend, impulses.revise)
REPAIRS = {
    "auto": Repair("Detect", "Mend clear faults, and leave what might be real.", _ALL, insists=False),
    "none": Repair("Nothing", "Remove only the noise.", ()),
    "impulses": Repair(
        "Faulty samples", "Replace specks, hot pixels, cosmic spikes and dead lines.", (lines.mend, impulses.mend)
    ),
    "stripes": Repair(
        "Stripes", "Level the rows or columns, broad bands too, and replace dead lines.", (lines.mend, stripes.mend)
    ),
    "both": Repair("Both", "Replace faulty samples and level stripes, even where they might be real.", _ALL),
}
