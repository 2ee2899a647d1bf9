"""Where the views are drawn: a panel beside the image, and each coefficient's cell on it.

Board coordinates are (row, column) from the panel's top-left corner, in equal units along both. A volume has a third
that counts the pyramid's slices, and comes first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ....core._paper.domain import Domain
from ....core._trees.tree import Node, Tree, block_shape, levels_of, subband_shape
from .subject import Subject

GAP = 0.06  # The gap between the image and the panel is this share of the panel's width.
CURVE = 0.4  # A signal's curve, above the panel, takes this share of the panel's height.
_LEAST_ASPECT = 0.45  # A thinner image gets a panel of this shape.
_MOST_COLUMNS = 4096  # A signal's picture is at most this wide.


@dataclass(frozen=True, eq=False)
class Board:
    """The panel of one subject."""

    subject: Subject
    tree: Tree
    axes: tuple[int, ...]  # The board's axes run along these axes of the layer.
    origin: np.ndarray  # The panel starts here in the world, along `axes`.
    extent: np.ndarray  # The panel has this size in the world.

    @classmethod
    def beside(cls, subject: Subject, domain: Domain, obstacles: Sequence[np.ndarray]) -> "Board":
        """Right of the image, or below a wide one, and clear of other layers' world boxes, each (2, axes)."""
        source, solved = subject.source, subject.layout.axes
        ndim = len(source.layer_shape)
        if solved[-1] >= ndim:
            raise ValueError("The colours of an RGB layer were solved as an axis, and cannot be drawn as one.")
        flat = source.axes.image if len(source.axes.image) == 2 else (ndim - 2, ndim - 1)
        axes = (*(axis for axis in solved if axis not in flat and len(solved) > 1), *flat)
        low, high = _world_box(subject, np.zeros(ndim), np.array(source.layer_shape))[:, axes]
        origin, extent = low.copy(), high - low
        is_wide = extent[-2] < _LEAST_ASPECT * extent[-1] or solved == (flat[-1],)
        extent[-2:] = np.maximum(extent[-2:], _LEAST_ASPECT * extent[-2:].max())
        if len(solved) == 1:  # Each coefficient stays under the samples that it covers.
            extent[-2:] = extent[-1] * domain.shape[0] / domain.data_shape[0] * np.array([_LEAST_ASPECT, 1])
        along, lead = (-2 if is_wide else -1), GAP * extent[-1]
        if len(solved) == 1 and is_wide:
            lead += CURVE * extent[-2] + lead / 2
        origin[along] = high[along] + lead
        boxes = [box[:, np.subtract(flat, ndim)] for box in obstacles if box.shape[1] >= ndim - flat[0]]
        for first, last in sorted(boxes, key=lambda box: box[0, along]):
            if (first < origin[-2:] + extent[-2:]).all() and (last > origin[-2:]).all():
                origin[along] = last[along] + lead
        return cls(subject, Tree(domain.shape, domain.levels), axes, origin, extent)

    @property
    def is_signal(self) -> bool:
        return len(self.tree.shape) == 1

    @cached_property
    def order(self) -> list[int]:
        """The tree's axis along each of the board's, for an image or a volume."""
        return [self.subject.layout.axes.index(axis) for axis in self.axes]

    @cached_property
    def grid(self) -> np.ndarray:
        """The shape of the panel's pictures. A signal's has a row for each level."""
        if self.is_signal:
            return np.array([self.tree.levels + 1, min(self.tree.shape[0] // 2, _MOST_COLUMNS)])
        return np.take(self.tree.shape, self.order)

    @cached_property
    def unit(self) -> np.ndarray:
        """The world's length for one step along each board coordinate."""
        pixel = self.extent / self.grid
        return np.r_[pixel[:-2], [pixel[-2:].min()] * 2]

    @property
    def size(self) -> np.ndarray:
        """The panel's height and width."""
        return (self.extent / self.unit)[-2:]

    def picture(self, packed: np.ndarray) -> np.ndarray:
        """Image data for values laid out like the coefficients."""
        if not self.is_signal:
            return self._with_layer_axes(packed.transpose(self.order))
        rows = np.split(packed, block_shape(self.tree, np.arange(self.tree.levels)).ravel())
        columns = np.arange(self.grid[1])
        return self._with_layer_axes(np.array([np.maximum.reduceat(r, columns * len(r) // len(columns)) for r in rows]))

    def cells(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last corners of the cells of nodes, one a row."""
        whole = self.extent / self.unit
        if not self.is_signal:
            return nodes[:, self.order] * whole / self.grid, (nodes[:, self.order] + 1) * whole / self.grid
        levels = levels_of(self.tree, nodes)
        counts = subband_shape(self.tree, levels)[:, 0]
        places = np.transpose([levels, nodes[:, 0] % counts])
        steps = whole / np.transpose([np.full_like(counts, self.grid[0]), counts])
        return places * steps, (places + 1) * steps

    def centres(self, nodes: np.ndarray) -> np.ndarray:
        return np.mean(self.cells(nodes), axis=0)

    def node_at(self, pixel: Sequence[float]) -> Node | None:
        """The coefficient at a position in a picture layer's data, if that is on the panel."""
        shares = (np.take(pixel, np.subtract(self.axes, min(self.axes))) + 0.5) / self.grid
        if not ((shares >= 0) & (shares < 1)).all():
            return None
        if not self.is_signal:
            return tuple((shares * self.grid).astype(int)[np.argsort(self.order)].tolist())
        level = int(shares[0] * self.grid[0])
        count = int(subband_shape(self.tree, level)[0])
        return (int(shares[1] * count) + count * (level > 0),)

    def in_image(self, box: Sequence[slice]) -> np.ndarray:
        """The four corners, in order, of a box of the subject's solved axes."""
        subject, layer_shape = self.subject, self.subject.source.layer_shape
        spans = {axis: (0, layer_shape[axis]) for axis in self.axes[-2:] if axis not in subject.layout.batch_axes}
        spans |= {axis: (part.start, part.stop) for axis, part in zip(subject.layout.axes, box, strict=True)}
        ends = np.array([spans.get(axis, (i, i + 1)) for axis, i in enumerate(subject.position[: len(layer_shape)])])
        corners = np.tile(ends.mean(axis=1), (4, 1))
        corners[:, self.axes[-2]], corners[:, self.axes[-1]] = (
            ends[self.axes[-2], [0, 0, 1, 1]],
            ends[self.axes[-1], [0, 1, 1, 0]],
        )
        return ((subject.source.placement.to_world(corners - 0.5)[:, self.axes] - self.origin) / self.unit)[:, -2:]

    def placement(self, count: int, pixels: bool = False) -> dict[str, Any]:
        """Keywords for a layer over the last `count` board coordinates, or with `pixels` for a picture."""
        step = self.extent / self.grid if pixels else self.unit
        shift = self.origin + step / 2 * (pixels | (np.arange(len(step)) < len(step) - 2))
        axes, placed = self.axes[-count:], self.subject.source.placement
        scale, translate = abs(placed.scale), placed.translate.copy()
        scale[list(axes)], translate[list(axes)] = step[-count:], shift[-count:]
        whole: dict[str, Any] = {
            "scale": scale,
            "translate": translate,
            "units": placed.units,
            "axis_labels": placed.axis_labels,
        }
        return {name: values[min(axes) :] for name, values in whole.items()}

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Layer coordinates of (..., 2 or 3) board points. A slice is centred on its whole number."""
        axes = self.axes[-points.shape[-1] :]
        spread = np.zeros((*points.shape[:-1], len(self.subject.source.layer_shape) - min(axes)))
        spread[..., np.subtract(axes, min(axes))] = points - 0.5 * (np.arange(len(axes)) < len(axes) - 2)
        return spread

    def _with_layer_axes(self, picture: np.ndarray) -> np.ndarray:
        others = [axis for axis in range(min(self.axes), len(self.subject.source.layer_shape)) if axis not in self.axes]
        return picture.reshape(picture.shape + (1,) * len(others)).transpose(np.argsort([*self.axes, *others]))


def _world_box(subject: Subject, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    corners = subject.source.placement.to_world(np.array(list(product(*zip(start, stop, strict=True)))) - 0.5)
    return np.array([corners.min(axis=0), corners.max(axis=0)])
