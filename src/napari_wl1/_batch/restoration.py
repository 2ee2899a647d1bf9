"""One input restored to one output."""

import shutil
import warnings
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._api import iterate
from ..core._contract.options import keeps_samples
from ..core._contract.steps import Step
from ..core._input.arrays import result_dtype
from ..core._results import Progress, Reconstruction
from ..io import Dataset, _formats, write
from ..io._atomic import require_free
from ..io._metadata import PER_BAND
from ..io._store import iterate_to_zarr
from .inputs import Loaded, is_large, read_inputs
from .options import Batch


@dataclass(frozen=True)
class Restoration:
    batch: Batch
    loaded: Loaded
    target: Path
    origin: dict[str, Any]

    @classmethod
    def of(cls, batch: Batch, source: Path, target: Path, origin: dict[str, Any]) -> "Restoration":
        loaded = read_inputs(batch.inputs, source, batch.settings, batch.given, batch.keep_gaps)
        is_checked = keeps_samples(loaded.settings) and (batch.denoise_if_whole or not is_large(loaded.data))
        if is_checked and loaded.is_whole():
            if batch.denoise_if_whole:
                loaded = replace(loaded, settings=replace(loaded.settings, sigma="auto"))
            else:
                warnings.warn(
                    "Nothing is to be filled, so nothing changes. See mask= and missing_value=.", stacklevel=1
                )
        return cls(batch, loaded, target, origin)

    def run(self) -> Generator[Step, None, Reconstruction]:
        """Check all that can be checked, restore, and write."""
        loaded, kind, dtype = self.loaded, _formats.written_format(self.target), self._dtype()
        _formats.stored_type(kind, dtype or result_dtype(loaded.data.dtype), loaded.dataset.data.shape, self._bands())
        if loaded.data.dtype.kind == "c" and dtype is not None and dtype.kind != "c":
            raise ValueError(f"Complex values cannot be stored as {dtype.name}.")
        streams = kind == "Zarr" and dtype is None and loaded.alpha is None and loaded.table is None
        if self.batch.uncertainty and not streams:
            raise ValueError(
                "uncertainty= needs a .zarr output without dtype=, and no table or alpha channel as input."
            )
        self.target.parent.mkdir(parents=True, exist_ok=True)
        if streams:
            return (yield from self._stream(self._described(loaded.data), self.target))
        require_free(_formats.files_of(self.target), self.batch.overwrite)
        if not (is_large(loaded.data) or self.batch.scheduler):
            arrays = loaded.data, loaded.missing, loaded.region
            data, missing, region = (None if array is None else np.asarray(array) for array in arrays)
            result = yield from _followed(iterate(data, missing, region=region, settings=loaded.settings))
            return self._write(result, dtype)
        store = self.target.with_name(f".{self.target.name}.work.zarr")  # It outlives an interruption, to be resumed.
        result = self._write((yield from self._stream(loaded.data, store)), dtype)
        shutil.rmtree(store)
        return result

    def _stream(self, data: Any, store: Path) -> Generator[Step, None, Reconstruction]:
        loaded, batch = self.loaded, self.batch
        options: dict[str, Any] = {name: getattr(batch, name) for name in ("uncertainty", "overwrite", "scheduler")}
        return _followed(
            iterate_to_zarr(data, store, loaded.missing, region=loaded.region, settings=loaded.settings, **options)
        )

    def _write(self, result: Reconstruction, dtype: np.dtype | None) -> Reconstruction:
        data, alpha, table = result.data, self.loaded.alpha, self.loaded.table
        result = replace(result, findings=(*(table.findings() if table else ()), *result.findings))
        dataset = self._described(data if alpha is None else np.concatenate([data, alpha.astype(data.dtype)], -1))
        own = {"settings": replace(result.settings, progress=False), "findings": list(result.findings) or None}
        write(self.target, dataset, metadata=own, dtype=dtype, overwrite=self.batch.overwrite)
        return result

    def _described(self, data: Any) -> Dataset:
        """An array with the input's metadata."""
        dataset, bands = self.loaded.dataset, self._bands()
        stale = () if bands == dataset.channel_axis else PER_BAND
        kept = {key: value for key, value in dataset.metadata.items() if key not in stale}
        return Dataset(data, bands, kept | {"made_from": self.origin})

    def _bands(self) -> int | None:
        """The file's bands stay bands in the output, even if they were solved as a volume or one by one."""
        dataset = self.loaded.dataset
        axis = self.loaded.settings.channel_axis if dataset.channel_axis is None else dataset.channel_axis
        return axis and axis % dataset.data.ndim

    def _dtype(self) -> np.dtype | None:
        """The type to store; None for the result's own."""
        dataset, wanted = self.loaded.dataset, self.batch.dtype
        if wanted is None:
            return _formats.natural_type(_formats.written_format(self.target), dataset)
        return np.dtype(dataset.metadata.get("stored_dtype", dataset.data.dtype) if wanted == "same" else wanted)


def _followed(steps: Generator[Progress, None, None]) -> Generator[Step, None, Reconstruction]:
    with closing(steps):
        for progress in steps:
            yield Step(progress.fraction, progress.stage)
    assert progress.result is not None
    return progress.result
