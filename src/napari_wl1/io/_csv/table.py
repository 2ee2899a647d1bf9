"""A table as it was typed, and how its rows and columns became an array, so that it can be written back."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._dataset import Dataset
from .grid import Places
from .sheet import Sheet
from .timeline import Timeline

_GRIDS = {
    "drifting": "The steps of {} drift, so it is taken sample by sample.",
    "irregular": "The steps of {} are irregular, so it is solved on a finer grid and answered at its own values.",
}


@dataclass(frozen=True, eq=False)
class Table:
    """What `Dataset.metadata["table"]` holds."""

    sheet: Sheet = field(repr=False)
    suffix: str
    signals: list[int]  # the columns that became the array's channels
    rows: np.ndarray = field(repr=False)  # the lines that became samples
    values: np.ndarray = field(repr=False)  # (rows, signals), as read
    places: Places = field(repr=False)
    timeline: Timeline | None = field(repr=False)

    def __deepcopy__(self, memo: object) -> "Table":
        return self  # Nothing in it ever changes.

    @property
    def shape(self) -> tuple[int, int]:
        """That of the array: samples and channels."""
        return int(self.places.index[-1]) + 1, len(self.signals)

    @property
    def is_resampled(self) -> bool:
        """Whether there are samples between the rows that only serve the solver."""
        return not self.places.has_skips and self.shape[0] > len(self.rows)

    def without_text(self, dataset: Dataset, name: str) -> Dataset:
        """A data set that came from this table, for a file `name` that holds only the signals at their own times."""
        if self.others():
            warnings.warn(f"{name} lacks {self.others()}, which only a table can hold.", stacklevel=3)
        axis = 1 if dataset.channel_axis == 0 else 0
        if not self.is_resampled or dataset.data.shape[axis] != self.shape[0]:
            return dataset
        index, times = self.places.index, self.metadata()["times"]
        metadata = {key: value for key, value in dataset.metadata.items() if key != "dimensions"}
        return Dataset(np.take(dataset.data, index, axis), dataset.channel_axis, metadata | {"times": times[index]})

    def on_grid(self, rows: np.ndarray, fill: float) -> np.ndarray:
        """An array with an entry for each row, spread over the samples."""
        samples = np.full((self.shape[0], *rows.shape[1:]), fill, rows.dtype)
        samples[self.places.index] = rows
        return samples

    def metadata(self) -> dict[str, Any]:
        """The names of the channels, and the name, origin and times of the axis, as far as the table has them."""
        names, timeline = self.sheet.names, self.timeline
        found: dict[str, Any] = {}
        if self.sheet.header is not None:
            found["band_names"] = [names[column] for column in self.signals]
            found["time_name"] = timeline and " ".join(names[column] for column in timeline.columns)
        if timeline is not None:
            found["times"] = np.interp(np.arange(self.shape[0]), self.places.index, timeline.known_times())
            found["time_origin"] = timeline.origin
        return {key: value for key, value in found.items() if value is not None}

    def describes(self, samples: np.ndarray, metadata: dict[str, Any]) -> bool:
        """Whether an array of (samples, channels) still has this table's shape, names and times."""
        own = self.metadata()
        return samples.shape == self.shape and all(np.array_equal(metadata.get(key, own[key]), own[key]) for key in own)

    def others(self) -> str:
        """The columns that are neither signals nor the axis, in words; empty if there is none."""
        used = self.signals + (self.timeline.columns if self.timeline else [])
        return ", ".join(self._name(column) for column in range(self.sheet.width) if column not in used)

    def findings(self) -> list[str]:
        """How the table was understood, where that is not plain."""
        axis = self._name(self.timeline.columns[0]) if self.timeline else ""
        found = [f"These columns are not restored: {self.others()}."] if self.others() else []
        if self.places.kind in _GRIDS:
            found.append(_GRIDS[self.places.kind].format(axis))
        if self.places.has_skips and (skipped := self.shape[0] - len(self.rows)):
            found.append(f"The axis {axis} skips {skipped:,} of its steps, which count as missing samples.")
        return found

    def _name(self, column: int) -> str:
        name = self.sheet.names[column]
        return repr(name) if name and self.sheet.header is not None else f"column {column + 1}"
