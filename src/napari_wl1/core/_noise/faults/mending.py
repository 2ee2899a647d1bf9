"""What the search for one kind of fault is told, and what it hands back."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field

import numpy as np

from ..._contract.steps import Step
from .neighbours import middle


@dataclass(frozen=True)
class Search:
    """How to search."""

    insists: bool  # The user has named the fault, so doubtful cases are mended too.
    threshold: float = 6.0  # A fault stands out by this many local deviations.
    keeps_samples: bool = False  # Samples that are more likely sound than not must stay exactly as they are.
    unit: float = 1.0  # One unit of the values is this many of the user's.
    line_names: tuple[str, str] = ("rows", "columns")  # This is what the user calls the lines along the last two axes.
    stabilise: Callable[[np.ndarray], np.ndarray] | None = None  # If given, it must do so after this transform too.


@dataclass(frozen=True)
class Mending:
    """(bands, *spatial) values with faults mended. They are NaN in gaps, and where a fault has no stand-in."""

    values: np.ndarray
    faulty: np.ndarray | None = None
    findings: dict[str, str] = field(default_factory=dict)
    variance: np.ndarray | float = 0.0  # This is the expected squared error that the mending leaves; it broadcasts.
    levelled: bool = False  # Offsets were subtracted.

    def then(self, later: "Mending") -> "Mending":
        """The outcome of this mending and of a later one."""
        masks = [mask for mask in (self.faulty, later.faulty) if mask is not None and mask.any()]
        faulty = np.logical_or.reduce(masks) if masks else None
        return Mending(
            later.values,
            faulty,
            self.findings | later.findings,
            self.variance + later.variance,
            self.levelled or later.levelled,
        )


Mender = Generator[Step, None, Mending]  # It pauses now and then, since a large array takes seconds.


def in_unit_scale(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """(bands, *spatial) values as float32 near 0 and 1, which any units then suit, with their centres and scale."""
    sample = values.reshape(len(values), -1)[:, :: -(-values[0].size // 1021)].astype(float)
    centre = np.nan_to_num(middle(sample))
    scale = float(np.nan_to_num(middle(np.abs(sample - centre[:, None]), 0.98)).max()) or 1.0
    if np.ptp(centre) < 100 * scale:  # With one centre, values that bands share, such as salt, stay equal.
        centre[:] = centre.mean()
    centre = centre.reshape(-1, *[1] * (values.ndim - 1))
    return ((values - centre) / scale).clip(-1e8, 1e8).astype(np.float32), centre, scale
