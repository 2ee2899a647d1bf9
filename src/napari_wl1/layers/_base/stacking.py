"""Where in the layer list a new version of an image goes, so that the picture looks as before."""

from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from .companion import accompany
from .records import VIEW, Link, find_layer, lineage, linked, record_of

_BLENDED = ("additive", "minimum", "multiplicative")  # A layer with such blending does not cover those below it.


def relatives_of(layers: Sequence[Layer], layer: Layer) -> list[Layer]:
    """Every layer that stems from the same original: copies, masks, results and views."""
    original = lineage(layers, layer)[-1]
    return [other for other in layers if lineage(layers, other)[-1] is original]


def is_in_composite(layers: Sequence[Layer], image: Image) -> bool:
    """Whether an image is blended with others, as the channels of a file are."""
    relatives = relatives_of(layers, image)
    above = [other for other in layers[layers.index(image) :] if other is image or other not in relatives]
    return any(isinstance(other, Image) and (other.blending in _BLENDED or other.opacity < 1) for other in above)


def add_version(viewer: ViewerModel, layer: Image) -> Image:
    """Add a result, preview or copy on top, where it covers its source.

    In a composite that would double the channel or hide the others. There it takes its source's place, and the
    earlier versions and their masks are hidden until it is removed. A preview leaves a mask that is being painted.
    """
    accompany(viewer)
    layers, source = viewer.layers, linked(viewer.layers, layer)
    if source is None or not is_in_composite(layers, source):
        return viewer.add_layer(layer)
    relatives = relatives_of(layers, source)
    covered = [
        other
        for other in filter(None, {*relatives, linked(layers, layer, "mask")})
        if other.visible
        and (isinstance(other, Image) or VIEW not in layer.metadata or record_of(other).get("simulated"))
    ]
    versions = [other for other in relatives if isinstance(other, Image) and VIEW not in other.metadata]
    layers.insert(layers.index(versions[-1]) + 1, layer)
    for other in covered:
        other.visible = False
    _uncover_on_removal(viewer, Link.to(layer), [Link.to(other) for other in covered])
    return layer


def _uncover_on_removal(viewer: ViewerModel, cover: Link, covered: list[Link]) -> None:
    def uncover(event: Any) -> None:
        if Link.to(event.value).identity == cover.identity:
            viewer.layers.events.removed.disconnect(uncover)
            for link in covered:
                if event.value.visible and (layer := find_layer(viewer.layers, link.identity)) is not None:
                    layer.visible = True

    viewer.layers.events.removed.connect(uncover)
