"""A file with its mask, its region and the settings, all made to fit each other."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._input.axes import solving_axes
from ..core._input.layout import Layout
from ..core._settings.settings import Settings
from ..io import Dataset, _dataset, read
from ..io._axes import axes_of
from ..io._blocks import lazy_like
from ..io._formats import format_of
from ..io._values import mark_missing
from .files import is_folder
from .options import Inputs

_PICTURES = ("PNG", "JPEG", "BMP", "TIFF", "ENVI")  # In these formats two axes are always y and x.
_SMALLEST_PICTURE = 8


@dataclass(frozen=True)
class Loaded:
    """`data` is the data set's array without its `alpha`. `missing` and `region` are None, or have all its axes."""

    dataset: Dataset
    data: Any
    missing: Any
    region: Any
    settings: Settings
    alpha: Any

    @property
    def table(self) -> Any:
        return self.dataset.metadata.get("table")

    def is_whole(self) -> bool:
        """Whether no sample is to be filled."""
        return not _both(_either(~np.isfinite(self.data), self.missing), self.region).any()


def read_inputs(
    inputs: Inputs, source: Path, settings: Settings, given: Collection[str] = (), keep_gaps: bool = False
) -> Loaded:
    """`given` names the settings that hold whatever the file says. `keep_gaps` takes no-data out of the region."""
    dataset = _with_guessed_colours(read(source, variable=inputs.variable))
    settings = fitted(settings, given, dataset, format_of(source))
    data = lazy_like(dataset.data) if is_large(dataset.data) else dataset.data
    has_alpha = dataset.metadata.get("alpha") and dataset.channel_axis == data.ndim - 1
    data, alpha = (data[..., :-1], data[..., -1:]) if has_alpha else (data, None)
    layout, table = Layout.of(data.shape, settings), dataset.metadata.get("table")

    def marks(name: str | Path | None, role: str, variable: str | None = None, invert: bool = False) -> Any:
        if name is None:
            return None
        marked = _read_marks(marks_path(name, source), variable, layout) ^ invert
        if table is not None and len(marked) == len(table.rows):
            marked = table.on_grid(marked, role == "region")
        return layout.align(marked, role)

    missing = marks(inputs.mask, "missing", inputs.mask_variable, inputs.invert_mask)
    region = marks(inputs.region, "region")
    known = data if inputs.missing_value is None else mark_missing(data, inputs.missing_value)
    if keep_gaps:  # The file's own marks stay in the data, so that they come back as they are.
        missing, region = _either(missing, np.isnan(known)), _both(region, np.isfinite(known))
    if table is not None and table.is_resampled:
        region = _both(region, layout.align(table.on_grid(np.ones(len(table.rows), bool), False), "region"))
    if alpha is not None:
        alpha = _with_holes_closed(alpha, _either(np.isnan(known), missing), region)
    return Loaded(dataset, data if keep_gaps else known, missing, region, settings, alpha)


def is_large(data: Any) -> bool:
    return data.nbytes > _dataset.LARGE


def fitted(settings: Settings, given: Collection[str], dataset: Dataset, kind: str | None) -> Settings:
    """The settings with this file's axes. Where they name none, the roles that the file gives its axes decide."""
    settings = _with_bands(settings, given, dataset, kind)
    bands, axes = solving_axes(axes_of(dataset), dataset.data.shape)
    agrees = settings.channel_axis in (bands, None if bands is None else bands - dataset.data.ndim)
    return replace(settings, axes=axes) if settings.axes is None and agrees else settings


def marks_path(name: str | Path, source: Path) -> Path:
    """The file of a mask or a region. In a folder of them, it is the one that is named as the input."""
    path = Path(name).expanduser()
    if not is_folder(path):
        return path
    matches = [item for item in sorted(path.iterdir()) if _stem(item) == _stem(source) and format_of(item)]
    if not matches:
        raise FileNotFoundError(f"The folder {path} has no file named {_stem(source)}.")
    return path / source.name if path / source.name in matches else matches[0]


def _stem(path: Path) -> str:
    return path.stem.removesuffix(".ome")


def _either(first: Any, second: Any) -> Any:
    return second if first is None else first if second is None else first | second


def _both(first: Any, second: Any) -> Any:
    return second if first is None else first if second is None else first & second


def _with_holes_closed(alpha: Any, gaps: Any, region: Any) -> Any:
    """Transparent pixels become opaque if they are all to be filled. Otherwise they are a background, and stay one."""
    holes = _both(alpha == 0, region).any(axis=-1, keepdims=True)
    if (holes & ~gaps.any(axis=-1, keepdims=True)).any():
        return alpha
    return np.where(holes, np.iinfo(alpha.dtype).max if alpha.dtype.kind in "iu" else np.nan, alpha)


def _with_guessed_colours(dataset: Dataset) -> Dataset:
    """Where the file says nothing of it, a last axis of 3 or 4 after two long ones holds the bands."""
    shape = dataset.data.shape
    coloured = len(shape) >= 3 and shape[-1] in (3, 4) and min(shape[-3:-1]) >= _SMALLEST_PICTURE
    is_open = dataset.channel_axis is None and axes_of(dataset)[-1].role not in ("time", "depth")
    return replace(dataset, channel_axis=len(shape) - 1) if coloured and is_open else dataset


def _with_bands(settings: Settings, given: Collection[str], dataset: Dataset, kind: str | None) -> Settings:
    """Stored axes describe a layer, which may hold its bands elsewhere than this file does."""
    ndim, bands = dataset.data.ndim, dataset.channel_axis
    if "channel_axis" in given:
        return settings if "axes" in given else replace(settings, axes=None)
    if "axes" in given:
        solved = [axis % ndim for axis in settings.axes or ()]
        return replace(settings, channel_axis=None if bands in solved else bands)
    if bands is None:
        is_plane = ndim == 1 or (ndim == 2 and (kind in _PICTURES or len(settings.axes or ()) >= 2))
        return replace(settings, channel_axis=None, axes=None) if is_plane else settings
    others = [axis for axis in range(ndim) if axis != bands]
    if settings.channel_axis is None and settings.axes and bands == 0 and min(settings.axes) > 0 and ndim > 2:
        return settings  # The layer was such a cube, and its bands were to be solved one by one.
    if settings.channel_axis is None and len(settings.axes or ()) == ndim == 3:
        return settings  # They were to be solved as a volume.
    axes = None if settings.axes is None else tuple(others[-len(settings.axes) :])
    return replace(settings, channel_axis=bands, axes=axes)


def _read_marks(path: Path, variable: str | None, layout: Layout) -> Any:
    """True where a mask or a region is non-zero, with any bands where the data has them."""
    dataset, shape = read(path, variable=variable), layout.shape
    marked = dataset.data != 0
    # GIS programs give a mask's background as its no-data value, or make it transparent.
    if dataset.metadata.get("nodata") == 0 or dataset.metadata.get("alpha"):
        marked &= ~np.isnan(dataset.data)
    if dataset.metadata.get("alpha") or dataset.metadata.get("rgb"):
        marked = _painted(marked, dataset.metadata.get("alpha", False), layout.channel_axis is not None, shape)
    elif dataset.channel_axis is not None and layout.channel_axis is not None and marked.ndim == len(shape):
        marked = np.moveaxis(marked, dataset.channel_axis, layout.channel_axis)
    return marked.reshape(shape) if len(shape) == 1 and marked.size == shape[0] else marked  # A signal's layer is 1×N.


def _painted(marked: Any, has_alpha: bool, per_colour: bool, shape: tuple[int, ...]) -> Any:
    """A colour picture as a mask. Strokes on a transparent ground count whatever their colour.

    If all three colours are in use, each has a mask of its own, as in a mosaic.
    """
    if has_alpha and not marked[..., -1].all():
        return marked[..., -1]
    colours = marked[..., :-1] if has_alpha else marked
    varied = per_colour and colours.shape == shape and all(colours[..., i].any() for i in range(shape[-1]))
    return colours if varied else colours.any(axis=-1)
