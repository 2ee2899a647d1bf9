"""One input restored to one output."""

import shutil
import warnings
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._api import reconstruct
from ..core._input.arrays import result_dtype
from ..core._results import Reconstruction
from ..core._settings.settings import Settings
from ..io import Dataset, _dataset, _formats, _values, _zarr, read, reconstruct_to_zarr, write
from ..io._atomic import is_zarr, require_free
from ..io._blocks import lazy_like
from ..io._metadata import PER_BAND
from ._inputs import fitted, read_mask, with_guessed_colours
from ._origin import origin_of, require_same_origin


@dataclass(frozen=True)
class Restoration:
    """An input as it was read, the settings as they apply to it, and where the result goes."""

    request: Namespace
    source: Path
    target: Path
    dataset: Dataset
    settings: Settings
    origin: dict[str, Any]

    @classmethod
    def of(cls, request: Namespace, source: Path, target: Path) -> "Restoration":
        dataset = with_guessed_colours(read(source, variable=request.variable))
        settings = fitted(request.settings, request.options, dataset, _formats.format_of(source))
        return cls(request, source, target, dataset, settings, origin_of(request, source))

    def is_finished(self) -> bool:
        """Whether the output is there already. It is an error if it was made from anything else."""
        if not self.target.exists() or _is_unfinished(self.target):
            return False
        require_same_origin(self.target, self.origin, self.settings)
        return True

    def run(self) -> Reconstruction:
        """Check all that can be checked, restore, and write."""
        kind, dtype = _formats.written_format(self.target), self._dtype()
        data, alpha = self._without_alpha()
        mask = read_mask(self.request, self.source, data.shape, self.settings.channel_axis)
        if self.request.missing_value is not None:
            data = _values.mark_missing(lazy_like(data) if _is_large(data) else data, self.request.missing_value)
        _formats.stored_type(kind, dtype or result_dtype(data.dtype), self.dataset.data.shape, self._channel_axis())
        if data.dtype.kind == "c" and dtype is not None and dtype.kind != "c":
            raise ValueError(f"Complex values cannot be stored as {dtype.name}.")
        self.target.parent.mkdir(parents=True, exist_ok=True)
        if kind == "Zarr" and dtype is None and alpha is None:
            return self._stream(Dataset(data, self._channel_axis(), self._metadata()), mask, self.target)

        require_free(_formats.files_of(self.target), self.request.overwrite)
        if not (_is_large(data) or self.request.scheduler):
            data, mask = np.asarray(data), None if mask is None else np.asarray(mask)
            self._warn_if_idle(data, mask)
            return self._write(reconstruct(data, mask, settings=self.settings), alpha, dtype)
        store = self.target.with_name(f".{self.target.name}.work.zarr")  # it outlives an interruption, to be resumed
        result = self._write(self._stream(data, mask, store), alpha, dtype)
        shutil.rmtree(store)
        return result

    def _stream(self, data: Any, mask: Any, store: Path) -> Reconstruction:
        return reconstruct_to_zarr(
            data,
            store,
            mask,
            settings=self.settings,
            overwrite=self.request.overwrite,
            scheduler=self.request.scheduler,
        )

    def _write(self, result: Reconstruction, alpha: Any, dtype: np.dtype | None) -> Reconstruction:
        data = result.data if alpha is None else np.concatenate([result.data, alpha.astype(result.data.dtype)], -1)
        metadata = self._metadata() | {
            "settings": replace(result.settings, progress=False),
            "findings": result.findings or None,
        }
        write(self.target, Dataset(data, self._channel_axis(), metadata), dtype=dtype, overwrite=self.request.overwrite)
        return result

    def _channel_axis(self) -> int | None:
        """The file's bands stay bands in the output, even if they were solved as a volume or one by one."""
        axis = self.settings.channel_axis if self.dataset.channel_axis is None else self.dataset.channel_axis
        if axis is not None and not -self.dataset.data.ndim <= axis < self.dataset.data.ndim:
            raise ValueError(f"channel_axis names axis {axis}, but the data has shape {self.dataset.data.shape}.")
        return axis and axis % self.dataset.data.ndim

    def _metadata(self) -> dict[str, Any]:
        own = self._channel_axis() == self.dataset.channel_axis
        kept = {key: value for key, value in self.dataset.metadata.items() if own or key not in PER_BAND}
        return kept | {"made_from": self.origin}

    def _dtype(self) -> np.dtype | None:
        """The type to store; None for the result's own."""
        if self.request.dtype is not None:
            same = self.dataset.metadata.get("stored_dtype", self.dataset.data.dtype)
            return np.dtype(same if self.request.dtype == "same" else self.request.dtype)
        return _formats.natural_type(_formats.written_format(self.target), self.dataset)

    def _without_alpha(self) -> tuple[Any, Any]:
        data = self.dataset.data
        has_alpha = self.dataset.metadata.get("alpha") and self.dataset.channel_axis == data.ndim - 1
        return (data[..., :-1], data[..., -1:]) if has_alpha else (data, None)

    def _warn_if_idle(self, data: np.ndarray, mask: np.ndarray | None) -> None:
        exact = self.settings.sigma == 0 and self.settings.lam is None
        if exact and (mask is None or not mask.any()) and np.isfinite(data).all():
            warnings.warn("Nothing is missing, so nothing changes. See --mask and --missing-value.", stacklevel=1)


def _is_large(data: Any) -> bool:
    return data.nbytes > _dataset.LARGE


def _is_unfinished(path: Path) -> bool:
    return is_zarr(path) and _zarr.is_unfinished(_zarr.own_attributes(_dataset.optional("zarr").open(path, mode="r")))
