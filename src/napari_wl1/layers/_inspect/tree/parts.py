"""The layers that make up the views, new and still empty."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Vectors
from napari.utils.colormaps import Colormap, CyclicLabelColormap

from ....core._trees.analysis import ATTACHED, ORPHAN
from ..._base.records import VIEW
from .board import Board
from .drawing import CLASS_COLOURS
from .study import Study

FLAT = ("outlines", "selection", "captions")  # These stay two-dimensional even for a volume.
ONLY_IN = {"weights": "weights", "significant": "significant", "links": "tree", "nodes": "tree"}
DIMMED = Colormap(["black", "#666666"], name="dim gray")  # The pyramid takes it where it is only a backdrop.
NODE_PIXELS = 5
TEXT_STYLE = {"size": 7, "anchor": "lower_left"}  # The text hangs below and to the right of its point.


def new_layers(study: Study) -> dict[str, Layer]:
    """The layers by their role, from the bottom up."""
    board = study.board
    classes = ["transparent", CLASS_COLOURS[ORPHAN], CLASS_COLOURS[ATTACHED]]
    blank = np.zeros(study.log_weights.shape, np.uint8)

    def vectors(count: int) -> Vectors:
        return Vectors(board.coordinates(np.zeros((0, 2, count))), vector_style="line")

    def points(count: int, **look: Any) -> Points:
        return Points(board.coordinates(np.zeros((0, count))), border_width=0, **look)

    layers = {
        "coefficients": Image(study.log_magnitudes, rgb=False),
        "weights": Image(study.log_weights, rgb=False, colormap=Colormap(["#10246b", "#c92a2a"], name="cost")),
        "significant": Labels(blank, colormap=CyclicLabelColormap(colors=classes)),
        "outlines": vectors(2),
        "links": vectors(len(board.axes)),
        "nodes": points(len(board.axes), canvas_size_limits=(NODE_PIXELS,) * 2),
        "selection": vectors(2),
        "captions": points(2, face_color="transparent", border_color="transparent", text={"string": [], **TEXT_STYLE}),
    }
    for role, layer in layers.items():
        layer.metadata[VIEW] = {"role": role}
        if not isinstance(layer, Image):
            layer.editable, layer.blending, layer.opacity = False, "translucent_no_depth", 1
    return layers


def place(layers: dict[str, Layer], board: Board) -> None:
    """Name the layers after the board's subject, and put them on the board."""
    for role, layer in layers.items():
        count = 2 if role in FLAT else len(board.axes)
        wanted = board.placement(count, pixels=isinstance(layer, Image | Labels))
        for name, value in {"name": f"{role} of {board.subject.source.name}", **wanted}.items():
            if not np.array_equal(getattr(layer, name), value):
                setattr(layer, name, value)
