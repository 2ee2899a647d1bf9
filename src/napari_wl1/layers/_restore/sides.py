"""Which layers show the data before a reconstruction, and which after it."""

from collections.abc import Sequence
from typing import NamedTuple

from napari.layers import Image, Layer

from .._base.records import VIEW, linked, record_of, result_of
from .._base.stacking import is_in_composite, relatives_of
from .._cubes import false_colour_of


class Sides(NamedTuple):
    """Layers that are in none of the three lists are shown on both sides, if they are visible."""

    before: list[Layer]
    after: list[Layer]
    hidden: list[Layer]


def sides_of(layers: Sequence[Layer], output: Image) -> Sides:
    """The two sides for an output. In a composite, the visible results of the other channels take part too."""
    source = linked(layers, output)
    if source is None:
        raise ValueError(f"The layer that '{output.name}' was made from has been deleted.")
    after, is_composite = [output], is_in_composite(layers, source)
    for other in reversed(layers) if is_composite else ():
        is_another_channel = not any(other in relatives_of(layers, chosen) for chosen in after)
        if other.visible and result_of(other) is not None and linked(layers, other) is not None and is_another_channel:
            after.append(other)
    inputs = (linked(layers, result, role) for result in after for role in ("source", "mask"))
    before = [layer for layer in dict.fromkeys(inputs) if layer is not None]
    for side in (before, after):
        side += filter(None, [false_colour_of(layers, layer) for layer in side])
    related = {layer for result in after for layer in relatives_of(layers, result)}

    def is_in_the_way(layer: Layer) -> bool:
        is_other_picture = not is_composite and (isinstance(layer, Image) or bool(record_of(layer)))
        return layer in related or VIEW in layer.metadata or is_other_picture

    return Sides(before, after, [layer for layer in layers if layer not in before + after and is_in_the_way(layer)])
