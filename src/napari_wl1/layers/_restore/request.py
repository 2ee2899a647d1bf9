"""A reconstruction, taken from layers and checked, ready to run on any thread."""

from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Layer

from ...core._api import iterate
from ...core._contract.steps import Step
from ...core._input.arrays import is_dask
from ...core._input.layout import Layout
from ...core._results import Progress, Reconstruction
from ...core._settings.settings import Settings, applies
from .._base.arrays import Work, load, needs_loading, sliceable
from .._base.axes import Axes
from .._base.levels import stored_levels, with_levels
from .._base.marks import Marks
from .._base.snapshot import Snapshot

_TOO_BIG = "Stream the result to a Zarr store: tick Write to Zarr, or pass store=."


class Outcome(NamedTuple):
    """A finished reconstruction, and the layer data that shows it."""

    result: Reconstruction
    picture: Any


@dataclass(frozen=True)
class Request:
    """What to restore and how. Its settings name the axes, unless it is a series."""

    source: Snapshot
    settings: Settings
    mask: Marks | None = None
    region: Marks | None = None
    store: str | PathLike[str] | None = None
    overwrite: bool = False  # If true, whatever the store holds is replaced.
    denoise_if_whole: bool = False  # If true, sigma="auto" is used should nothing turn out to be missing.

    @classmethod
    def of(
        cls,
        image: Image,
        mask: Layer | None,
        settings: Settings,
        *,
        region: Layer | None = None,
        store: str | PathLike[str] | None = None,
        axes: Axes | None = None,
    ) -> "Request":
        """Check the layers against each other. Axes that the settings leave open come from `axes`, or are guessed."""
        source, settings = _with_axes(Snapshot.of(image, axes), settings)
        marks, within = (None if layer is None else Marks.of(layer, source) for layer in (mask, region))
        return cls(source, settings, marks, within, store)

    def as_series(self) -> "Request":
        """Leave it to the automatic method to test how a stack's planes best help each other. Others take a volume."""
        is_whole = len(self.source.axes.solved) + (self.source.axes.bands is not None) == len(self.source.shape)
        is_open = is_whole and self.source.axes.depth is not None and applies("effort", self.settings.frame)
        return replace(self, settings=replace(self.settings, axes=None)) if is_open else self

    def arrays(self) -> Work[tuple[np.ndarray, np.ndarray | None]]:
        """The data and the mask in memory, as `iterate` takes them."""
        data = yield from load(self.source.data, self.source.name, _TOO_BIG)
        return data, (yield from self._loaded(self.mask))

    def run(self) -> Work[Outcome]:
        """Restore the image."""
        if self.store is not None:
            return (yield from self._stream())
        data, missing = yield from self.arrays()
        region = yield from self._loaded(self.region)
        if region is not None and not region.any():
            raise ValueError("The region is empty, so nothing would change. Paint it, or choose no region.")
        alpha = None if self.source.alpha is None else (yield from load(self.source.alpha, self.source.name))
        source = replace(self.source, alpha=alpha)

        def picture(progress: Progress) -> np.ndarray:
            return with_levels(source.with_alpha(progress.estimate), source)

        settings = yield from self._decide(data, missing, region)
        for progress in iterate(data, missing, region=region, settings=settings):
            if progress.result is None:
                yield Step(progress.fraction, progress.stage, partial(picture, progress))
        assert progress.result is not None
        return Outcome(progress.result, with_levels(source.with_alpha(progress.result.data), source))

    def _loaded(self, marks: Marks | None) -> Work[np.ndarray | None]:
        return None if marks is None else self._spread((yield from load(marks.read(), marks.link.name, _TOO_BIG)))

    def _stream(self) -> Work[Outcome]:
        from ...io._store import iterate_to_zarr
        from .._open.files import as_streamed

        assert self.store is not None
        source = self.source
        missing, region = (None if marks is None else self._spread(marks.read()) for marks in (self.mask, self.region))
        settings = yield from self.decided_settings()
        options: dict[str, Any] = {"settings": settings, "region": region, "overwrite": self.overwrite}
        for progress in iterate_to_zarr(as_streamed(source), self.store, missing, **options):
            yield Step(progress.fraction, progress.stage)
        assert progress.result is not None
        return Outcome(progress.result, (yield from stored_levels(source.with_alpha(progress.result.data), source)))

    def decided_settings(self) -> Work[Settings]:
        """The settings that `run` will use. Lazy data is read only as far as its first gap."""
        marks = (None if layer is None else layer.read() for layer in (self.mask, self.region))
        return (yield from self._decide(self.source.data, *marks))

    def _decide(self, data: Any, missing: Any, region: Any) -> Work[Settings]:
        if self.denoise_if_whole and not (yield from _any(gaps_in(sliceable(data), missing, region))):
            return replace(self.settings, sigma="auto")
        return self.settings

    def _spread(self, missing: Any) -> Any:
        """The mask at full length along the axes that are solved together."""
        if missing is None:
            return None
        solved = self.source.axes.solved
        shape = [self.source.shape[axis] if axis in solved else size for axis, size in enumerate(missing.shape)]
        return np.broadcast_to(missing, shape)


def count_missing(source: Snapshot, mask: Marks | None, region: Marks | None) -> float | None:
    """The share that will be filled. Lazy data is not read: its share is the mask's, or failing that None."""
    marks = [None if layer is None else layer.read() for layer in (mask, region)]
    if any(array is not None and needs_loading(array) for array in marks):
        return None
    is_read = not needs_loading(source.data)
    gaps = gaps_in(source.data if is_read else np.zeros((), bool), *marks)
    share = np.count_nonzero(gaps) / np.size(gaps)
    return share if share or is_read or np.dtype(source.data.dtype).kind not in "fc" else None


def gaps_in(data: Any, missing: Any, region: Any) -> Any:
    """The samples that are masked, NaN or infinite, and lie in the region; of length 1 where that is shared."""
    gaps = np.ma.getmask(data) if missing is None else missing | np.ma.getmask(data)
    if data.dtype.kind in "fc":
        gaps = ~np.isfinite(data.data if np.ma.isMaskedArray(data) else data) | gaps
    return gaps if region is None else gaps & region


def _any(flags: Any) -> Work[bool]:
    if not is_dask(flags):
        return bool(flags.any())
    for number, index in enumerate(np.ndindex(flags.numblocks)):
        yield Step(number / flags.npartitions, "Looking for gaps")
        if flags.blocks[index].any().compute():
            return True
    return False


def _with_axes(source: Snapshot, settings: Settings) -> tuple[Snapshot, Settings]:
    """The two made to agree on the role of every axis, counting from 0. What the settings name comes first."""
    ndim, guess = len(source.shape), source.axes
    channel, axes = settings.channel_axis, settings.axes
    if channel is None and guess.bands not in [axis % ndim for axis in axes or ()]:
        channel = guess.bands
    if axes is None:
        others = [axis for axis in range(ndim) if channel is None or axis != channel % ndim]
        axes = tuple(others[-2:]) if set(guess.image) - set(others) else tuple(set(guess.solved) & set(others))
    Layout.of(source.shape, replace(settings, channel_axis=channel, axes=axes))
    axes, channel = tuple(sorted(axis % ndim for axis in axes)), None if channel is None else channel % ndim
    image = guess.image if set(guess.image) <= set(axes) else axes[-2:]
    roles = Axes(image, channel, next((axis for axis in axes if axis not in image), None))
    return replace(source, axes=roles), replace(settings, channel_axis=channel, axes=axes)
