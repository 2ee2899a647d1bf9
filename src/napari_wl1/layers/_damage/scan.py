"""Planning a scan of a layer: the next positions, or a rehearsal."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels

from ...core._scan.planning import plan, planning_settings
from ...core._scan.rehearsal import Rehearsal, rehearse
from ...core._settings.settings import Settings
from .._base.arrays import Work, crop, load
from .._base.marks import Marks
from .._base.snapshot import Snapshot
from .mask import NEXT, labels_of, show_mask


def next_positions(
    source: Snapshot, mask: Marks | None, region: Marks | None, options: dict[str, Any]
) -> Work[np.ndarray]:
    """True where to measure next, with all the source's axes. The options are `count` and `pattern`."""
    marks = []
    for each in (mask, region):
        marks.append(None if each is None else (yield from load(each.read(), each.link.name)))
    chosen = yield from plan(source.data, marks[0], marks[1], _settings(source), **options)
    if not chosen.any():
        raise ValueError(f"Nothing is left to measure in '{source.name}'{' inside the region' if region else ''}.")
    return chosen if source.axes.bands is None else np.expand_dims(chosen, source.axes.bands)


def show_positions(viewer: ViewerModel, source: Snapshot, chosen: np.ndarray, options: dict[str, Any]) -> Labels:
    """Add the positions as a layer that no widget takes for a mask of gaps."""
    return show_mask(viewer, source, chosen, NEXT, options=options)


def positions_of(layer: Labels, source: Snapshot) -> np.ndarray:
    """What a layer of positions marks by now, shaped like the source without its bands."""
    marked = np.asarray(Marks.of(layer, source).read())
    return marked if source.axes.bands is None else np.asarray(marked.any(axis=source.axes.bands))


def plane_in_view(viewer: ViewerModel, layer: Image, source: Snapshot) -> tuple[slice, ...]:
    """The window on a layer's data that holds the picture or volume on screen, with all its bands."""
    point = np.rint(layer.world_to_data(viewer.dims.point)).astype(int).clip(0, np.array(source.layer_shape) - 1)
    whole = (*source.axes.solved, source.axes.bands)
    return tuple(slice(None) if axis in whole else slice(at, at + 1) for axis, at in enumerate(point))


def rehearsal_of(source: Snapshot, window: tuple[slice, ...], most: float, pattern: str) -> Work[Rehearsal]:
    data = yield from load(crop(source.data, window), source.name)
    return (yield from rehearse(data, _settings(source), most, pattern))


def show_rehearsal(viewer: ViewerModel, source: Snapshot, rehearsal: Rehearsal) -> Labels:
    """Add the guided scan so far as a simulated mask."""
    return show_mask(viewer, source, _missing(source, rehearsal), simulated=True)


def update_rehearsal(layer: Labels, source: Snapshot, rehearsal: Rehearsal) -> None:
    layer.data = labels_of(source, _missing(source, rehearsal))


def _missing(source: Snapshot, rehearsal: Rehearsal) -> np.ndarray:
    return rehearsal.missing.reshape([size if i in source.axes.solved else 1 for i, size in enumerate(source.shape)])


def _settings(source: Snapshot) -> Settings:
    return planning_settings(None, {"channel_axis": source.axes.bands, "axes": source.axes.solved})
