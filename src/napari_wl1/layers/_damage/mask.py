"""Masks as Labels layers: simulated, found in the data, or edited. Non-zero is missing."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels
from napari.utils import CyclicLabelColormap

from ...core._contract.steps import Step, finish
from ...core._noise.gaps import find_gaps, saturation_level
from ...core._simulation.masks import grow, random_mask
from .._base.arrays import Work, fits_in_memory, load
from .._base.companion import accompany
from .._base.marks import Marks
from .._base.records import RECORD, VIEW, Link, make_record, plain_options, seed_of
from .._base.snapshot import Snapshot, nan_filled
from .._base.stacking import add_version

_HIDING = ("black", 1.0)  # A simulated mask has this colour and opacity, to leave only what the method will see.
_MARKING = ("#e8590c", 0.6)  # Any other mask lets the faults show through.
_POINTING = ("#22d35f", 1.0)
NEXT = "next"  # A layer of this kind points out where to measure, and is no mask of gaps.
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
    source = Snapshot.of(image)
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
    source = Snapshot.of(image)
    return show_mask(viewer, source, finish(search(source, options)), "gaps", options=plain_options(options))


def simulate(source: Snapshot, options: dict[str, Any], damaged: bool) -> Work[tuple[np.ndarray, Any]]:
    """The mask, and the damaged data if it is wanted. A lazy image stays unread."""
    options, image_axes = dict(options), source.axes.image
    shape = _mask_shape(source, image_axes if options.pop("shared") else range(len(source.shape)))
    yield Step(0.0, "Drawing the mask")
    missing = random_mask(shape, axes=image_axes, **options)
    if not damaged:
        return missing, None
    yield Step(0.5, "Hiding samples")
    return missing, source.with_alpha(np.where(missing, np.nan, nan_filled(source.data)))


def search(source: Snapshot, options: dict[str, Any]) -> Work[np.ndarray]:
    """The mask of real gaps, found a plane at a time."""
    data, image_axes = (yield from load(source.data, source.name)), source.axes.image
    if options.get("saturated") is True:  # All planes share one level.
        known = ~find_gaps(data, nodata=options.get("nodata"))
        options = options | {"saturated": saturation_level(np.ma.getdata(data)[known])}
    missing = np.empty(source.shape, bool)
    planes, found = (np.moveaxis(array, image_axes, range(-len(image_axes), 0)) for array in (data, missing))
    indices = list(np.ndindex(planes.shape[: -len(image_axes)]))
    for number, index in enumerate(indices):
        yield Step(number / len(indices), "Looking for gaps")
        found[index] = find_gaps(planes[index], **options)
    return _shared_where_equal(missing, source)


def edit(source: Snapshot, marks: Marks, operation: str, operand: Any = None) -> Work[np.ndarray]:
    """A mask after "invert", "grow" by `operand` pixels, or one of `COMBINATIONS` with the marks `operand`."""
    missing = yield from load(marks.read(), marks.link.name)
    if operation == "invert":
        return ~missing
    if operation == "grow":
        return grow(missing, operand, source.axes.image)
    return COMBINATIONS[operation](missing, (yield from load(operand.read(), operand.link.name)))


def blank(source: Snapshot, shared: bool) -> np.ndarray:
    """A mask to paint on."""
    return np.zeros(_mask_shape(source, source.axes.image if shared else range(len(source.layer_shape))), bool)


def show_simulated(
    viewer: ViewerModel, source: Snapshot, options: dict[str, Any], missing: np.ndarray, damaged: Any
) -> Labels:
    """Add what `simulate` made."""
    mask = show_mask(viewer, source, missing, simulated=True, options=plain_options(options))
    if damaged is not None:
        record = make_record("damaged", {"source": source.link, "mask": Link.to(mask)}, options=plain_options(options))
        add_version(viewer, source.image(damaged, "damaged", record))
    return mask


def show_mask(viewer: ViewerModel, source: Snapshot, missing: np.ndarray, kind: str = "mask", **facts: Any) -> Labels:
    """Add a Labels layer over the source, of a mask shaped as `Marks.read` gives them. `facts` go into its record."""
    data = labels_of(source, missing)
    record = make_record(kind, {"source": source.link}, **facts)
    colour, opacity = _POINTING if kind == NEXT else _HIDING if record.get("simulated") else _MARKING
    layer = Labels(
        data,
        name=f"{source.name} {kind}",
        metadata={RECORD: record} | ({VIEW: True} if kind == NEXT else {}),
        colormap=CyclicLabelColormap(colors=["transparent", colour]),  # A direct one takes seconds to compile.
        opacity=opacity,
        **source.placement.resized(data.ndim).keywords(),
    )
    for edited in (layer.events.paint, layer.events.data):
        edited.connect(lambda _: record.pop("options", None))  # The recorded options no longer make this mask.
    accompany(viewer)
    return viewer.add_layer(layer)


def labels_of(source: Snapshot, missing: np.ndarray) -> np.ndarray:
    """Shared leading axes are dropped, so the mask shows on every plane. Colours that differ go on a slider."""
    if source.rgb:
        missing = np.moveaxis(missing, -1, 0)
    whole = (len(missing), *source.layer_shape) if source.rgb else source.shape
    first_image_axis = source.axes.image[0] + source.rgb
    first = next((axis for axis in range(first_image_axis) if missing.shape[axis] > 1), first_image_axis)
    return np.atleast_2d(np.broadcast_to(missing[(0,) * first], whole[first:]).astype(np.uint8, order="C"))


def _mask_shape(source: Snapshot, whole: Container[int]) -> list[int]:
    """The source's shape along the axes `whole`, and 1 along the others."""
    shape = [size if axis in whole else 1 for axis, size in enumerate(source.shape)]
    if not fits_in_memory(np.broadcast_to(False, shape)):
        raise ValueError(f"A mask of shape {tuple(shape)} is too big for memory. Use one mask for all planes, or crop.")
    return shape


def _shared_where_equal(missing: np.ndarray, source: Snapshot) -> np.ndarray:
    for axis in range(missing.ndim):
        if axis not in source.axes.image and (missing == (first := missing.take([0], axis))).all():
            missing = first
    return missing
