"""Masks as Labels layers: simulated, found in the data, or edited. Non-zero is missing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels

from ..core._contract.steps import finish
from ..core._noise.gaps import find_gaps, saturation_level
from ..core._simulation.masks import grow, random_mask
from ._marks import Marks, mask_layer
from ._metadata import Link, make_record, plain_options, seed_of
from ._source import Source, nan_filled
from ._work import Update, Work, fits_in_memory, load

COMBINATIONS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "either": np.logical_or,
    "both": np.logical_and,
    "except": lambda first, second: first & ~second,
}


def add_mask(
    viewer: ViewerModel,
    image: Image,
    keep: float = 0.15,
    *,
    pattern: str = "pixels",
    block_size: int | None = None,
    shared: bool = True,
    damaged: bool = False,
    rng: int | np.random.Generator | None = 0,
) -> Labels:
    """Hide part of an Image layer, and add the mask as a Labels layer that is 1 where a sample is missing.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    image : Image
    keep, pattern, block_size, rng
        As for `random_mask`.
    shared : bool
        Use one mask for all bands and planes, or draw another for each.
    damaged : bool
        Also add a copy of the image with NaN where it is missing.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> int(add_mask(viewer, viewer.add_image(np.ones((10, 10))), keep=0.15).data.sum())
    85
    """
    source = Source.of(image)
    options = {"keep": keep, "pattern": pattern, "block_size": block_size, "shared": shared, "rng": seed_of(rng)}
    return show_simulated(viewer, source, options, *finish(simulate(source, options, damaged)))


def add_gaps(viewer: ViewerModel, image: Image, **options: Any) -> Labels:
    """Find the samples of an Image layer that hold no measurement, and add their mask as a Labels layer.

    The options are those of `find_gaps`: `nodata`, `saturated`, `spikes`, `dead_lines` and `threshold`.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> add_gaps(viewer, viewer.add_image(np.array([[1, -9999], [3, 4]])), nodata=-9999).data.tolist()
    [[0, 1], [0, 0]]
    """
    source = Source.of(image)
    return show_gaps(viewer, source, options, finish(search(source, options)))


def simulate(source: Source, options: dict[str, Any], damaged: bool) -> Work[tuple[np.ndarray, Any]]:
    """The mask, and the damaged data if it is wanted. A lazy image stays unread."""
    options, image_axes = dict(options), source.axes.image
    shared = options.pop("shared")
    shape = [size if axis in image_axes or not shared else 1 for axis, size in enumerate(source.shape)]
    _require_room(shape)
    yield Update(0.0, "Drawing the mask")
    missing = random_mask(shape, axes=image_axes, **options)
    if not damaged:
        return missing, None
    yield Update(0.5, "Hiding samples")
    return missing, source.with_alpha(np.where(missing, np.nan, nan_filled(source.data)))


def search(source: Source, options: dict[str, Any]) -> Work[np.ndarray]:
    """The mask of real gaps, found a plane at a time."""
    data, image_axes = (yield from load(source.data, source.name)), source.axes.image
    if options.get("saturated") is True:  # one level for all planes
        known = ~find_gaps(data, nodata=options.get("nodata"))
        options = options | {"saturated": saturation_level(np.ma.getdata(data)[known])}
    missing = np.empty(source.shape, bool)
    planes, found = (np.moveaxis(array, image_axes, range(-len(image_axes), 0)) for array in (data, missing))
    indices = list(np.ndindex(planes.shape[: -len(image_axes)]))
    for number, index in enumerate(indices):
        yield Update(number / len(indices), "Looking for gaps")
        found[index] = find_gaps(planes[index], **options)
    return _shared_where_equal(missing, source)


def edit(source: Source, marks: Marks, operation: str, operand: Any = None) -> Work[np.ndarray]:
    """A mask after "invert", "grow" by `operand` pixels, or one of `COMBINATIONS` with the marks `operand`."""
    missing = yield from load(marks.read(), marks.link.name)
    if operation == "invert":
        return ~missing
    if operation == "grow":
        return grow(missing, operand, source.axes.image)
    return COMBINATIONS[operation](missing, (yield from load(operand.read(), operand.link.name)))


def blank(source: Source, shared: bool) -> np.ndarray:
    """A mask to paint on."""
    whole = range(len(source.layer_shape)) if not shared else source.axes.image
    shape = [size if axis in whole else 1 for axis, size in enumerate(source.shape)]
    _require_room(shape)
    return np.zeros(shape, bool)


def show_simulated(
    viewer: ViewerModel, source: Source, options: dict[str, Any], missing: np.ndarray, damaged: Any
) -> Labels:
    """Add what `simulate` made."""
    record = make_record("mask", {"source": source.link}, simulated=True, options=plain_options(options))
    mask = viewer.add_layer(mask_layer(missing, source, "mask", record))
    if damaged is not None:
        links = {"source": source.link, "mask": Link.to(mask)}
        viewer.add_layer(
            source.image(damaged, "damaged", make_record("damaged", links, options=plain_options(options)))
        )
    return mask


def show_gaps(viewer: ViewerModel, source: Source, options: dict[str, Any], missing: np.ndarray) -> Labels:
    """Add what `search` found."""
    record = make_record("gaps", {"source": source.link}, options=plain_options(options))
    return viewer.add_layer(mask_layer(missing, source, "gaps", record))


def show_mask(viewer: ViewerModel, source: Source, missing: np.ndarray, simulated: bool = False) -> Labels:
    """Add a blank or edited mask."""
    record = make_record("mask", {"source": source.link}, simulated=simulated)
    return viewer.add_layer(mask_layer(missing, source, "mask", record))


def _require_room(shape: list[int]) -> None:
    if not fits_in_memory(np.broadcast_to(False, shape)):
        raise ValueError(f"A mask of shape {tuple(shape)} is too big for memory. Use one mask for all planes, or crop.")


def _shared_where_equal(missing: np.ndarray, source: Source) -> np.ndarray:
    for axis in range(missing.ndim):
        if axis not in source.axes.image and (missing == (first := missing.take([0], axis))).all():
            missing = first
    return missing
