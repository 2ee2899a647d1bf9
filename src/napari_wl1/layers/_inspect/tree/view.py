"""The layers that show a study, kept in step with the sliders, the zoom, the theme and the mouse."""

from collections.abc import Generator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.theme import get_theme

from ....core._trees.analysis import ATTACHED
from ....core._trees.tree import Node
from ..._base.records import VIEW
from ..._workarounds import set_points
from . import captions, drawing, parts
from .study import Study

USUAL_NODES = {1: 150, 2: 48, 3: 72}  # The keys are the data's dimension.
_LINE_PIXELS = {"outlines": 1.2, "links": 1.2, "selection": 2.0}  # These are widths on the screen.
_FRAME_PIXELS, _DRAG_PIXELS = 9, 4
_REZOOM = 1.25  # Lines and names are fitted again when the zoom has changed by this factor.


class TreeView:
    """One of `captions.TITLES` is shown at a time. The viewer's mouse callbacks keep this object alive."""

    def __init__(
        self, viewer: ViewerModel, study: Study, view: str, threshold: float | None, nodes: int | None
    ) -> None:
        self._viewer, self.study, self.view = viewer, study, view
        self.nodes = nodes or USUAL_NODES[len(study.board.tree.shape)]
        self._zoom = viewer.scene.camera.zoom
        self.chosen: Node | None = None
        self.layers = parts.new_layers(study)
        self.pyramid: Image = self.layers["coefficients"]
        self.load(study, threshold)
        self.show(view)
        self._follow_display()

    def entering(self) -> Generator[None, None, None]:
        """Add the layers to the viewer, pausing after each. If this is cut short, those so far still work."""
        viewer, selected = self._viewer, list(self._viewer.layers.selection)
        viewer.mouse_drag_callbacks.append(self._on_press)
        try:
            for layer in self.layers.values():
                viewer.layers.append(layer)
                yield
        finally:
            viewer.layers.selection = {layer for layer in selected if layer in viewer.layers}
            for emitter, listener in self._connections():
                emitter.connect(listener)
            self._follow_sliders()  # The new layers have widened the sliders.
            self._follow_display()
            self._leave_with_last_layer()

    @staticmethod
    def of(viewer: ViewerModel) -> "TreeView | None":
        """The view that a viewer shows."""
        owners = (getattr(callback, "__self__", None) for callback in viewer.mouse_drag_callbacks)
        return next((owner for owner in owners if isinstance(owner, TreeView)), None)

    def is_in_viewer(self) -> bool:
        """Whether any of the layers is left."""
        return any(layer in self._viewer.layers for layer in self.layers.values())

    def remove(self) -> None:
        """Take the layers out of the viewer."""
        with self._viewer.layers.batched_update():
            for layer in reversed(self.layers.values()):
                if layer in self._viewer.layers:
                    self._viewer.layers.remove(layer)

    def can_load(self, study: Study) -> bool:
        """Whether all the layers are still there, and suit another study."""
        boards = self.study.board, study.board
        kinds = {(board.axes, len(board.subject.source.layer_shape), board.is_signal) for board in boards}
        return len(kinds) == 1 and all(layer in self._viewer.layers for layer in self.layers.values())

    def load(self, study: Study, threshold: float | None) -> None:
        """Show another study in the same layers, which is far quicker than replacing them."""
        if study.board.tree != self.study.board.tree:
            self.chosen = None
        self.study = study
        parts.place(self.layers, study.board)
        self.pyramid.data, self.layers["weights"].data = study.log_magnitudes, study.log_weights
        low, high = float(study.log_weights.min()), float(study.log_weights.max())
        limits = {"coefficients": np.log10(study.black_and_white), "weights": (low, max(high, low + 1))}
        for role, pair in limits.items():
            self.layers[role].contrast_limits = pair
        self._regions = drawing.regions(study, self._depth())
        self._draw_outlines()
        self._draw_selection()
        self.set_threshold(study.usual_threshold if threshold is None else threshold)
        self._follow_sliders()

    def show(self, view: str) -> None:
        self.view = view
        for role, own in parts.ONLY_IN.items():
            self.layers[role].visible = own == view
        self.choose(self.chosen)

    def set_threshold(self, threshold: float) -> None:
        classes = self.study.analysis.classes(threshold)
        counts = np.count_nonzero(classes), np.count_nonzero(classes == ATTACHED)
        self.tally = captions.Tally(threshold, int(counts[0]), int(counts[1]), classes.size)
        self.layers["significant"].data = self.study.board.picture(classes)
        self.pyramid.metadata[VIEW] |= {"threshold": threshold, "closed_share": self.tally.closed_share}
        self.set_nodes(self.nodes)
        self._write()

    def set_nodes(self, most: int) -> None:
        self.nodes, board, points = most, self.study.board, self.layers["nodes"]
        found = drawing.branches(self.study, self.tally.threshold, most)
        self._set_lines("links", found.links, [drawing.CLASS_COLOURS[kind] for kind in found.link_classes])
        set_points(points, board.coordinates(board.centres(found.nodes)))
        if len(found.nodes):
            points.face_color = points.border_color = [drawing.CLASS_COLOURS[kind] for kind in found.classes]
        self._shown_nodes = found.nodes

    def choose(self, node: Node | None) -> None:
        """Highlight a coefficient's ancestors, its children and the part of the image that it covers."""
        self.chosen = node
        if self.pyramid.colormap.name in ("gray", parts.DIMMED.name):  # A colormap that the user chose stays.
            self.pyramid.colormap = "gray" if self.view == "coefficients" and node is None else parts.DIMMED
        self._draw_selection()
        self._write()

    def _pixel(self) -> float:
        """The length on the board of a pixel of the screen."""
        return 1 / (self._zoom * self.study.board.unit[-1])

    def _depth(self) -> float:
        """How far the slider is into a volume's pyramid."""
        board = self.study.board
        point = self.pyramid.world_to_data(self._viewer.dims.point)
        return float(np.clip(point[board.axes[0] - min(board.axes)] + 0.5, 0, board.grid[0] - 0.5))

    def _set_lines(self, role: str, lines: np.ndarray, colours: Any) -> None:
        layer, ends = self.layers[role], self.study.board.coordinates(lines)
        layer.data = np.stack([ends[:, 0], ends[:, 1] - ends[:, 0]], axis=1)
        layer.edge_width = _LINE_PIXELS[role] * self._pixel()
        if len(lines):
            layer.edge_color = colours

    def _draw_outlines(self) -> None:
        _, firsts, lasts = zip(*self._regions, strict=True)
        lines = np.concatenate([drawing.rectangles(np.array(firsts), np.array(lasts)), drawing.curve(self.study)])
        self._set_lines("outlines", lines, drawing.OUTLINE_COLOUR)

    def _draw_selection(self) -> None:
        if self.chosen is None:
            self._set_lines("selection", np.zeros((0, 2, 2)), [])
        else:
            self._set_lines("selection", *drawing.highlight(self.study, self.chosen, _FRAME_PIXELS * self._pixel()))

    def _write(self) -> None:
        study, layer, ink = self.study, self.layers["captions"], get_theme(self._viewer.theme).text.as_hex("long")
        places, texts, colours = zip(
            *captions.heading_and_legend(study, self.view, self.tally, self.chosen, self._pixel()),
            *captions.subband_names(study, self.view, self._regions, self._pixel()),
            strict=True,
        )
        set_points(layer, study.board.coordinates(np.array(places, float)))
        layer.text = {"string": list(texts), "color": [colour or ink for colour in colours], **parts.TEXT_STYLE}

    def _connections(self) -> list[tuple[Any, Any]]:
        viewer = self._viewer
        return [
            (viewer.dims.events.point, self._follow_sliders),
            (viewer.dims.events.ndisplay, self._follow_display),
            (viewer.dims.events.order, self._follow_display),
            (viewer.scene.camera.events.zoom, self._follow_zoom),
            (viewer.events.theme, self._write),
            (viewer.layers.events.removed, self._leave_with_last_layer),
        ]

    def _follow_sliders(self) -> None:
        """Outline a volume's current slice, and stay in sight along axes that the board does not span."""
        board, point = self.study.board, np.array(self._viewer.dims.point)
        ndim = len(board.subject.source.layer_shape)
        if len(point) < self.pyramid.ndim:
            return
        for role, layer in self.layers.items():
            spanned = board.axes[-2:] if role in parts.FLAT else board.axes
            loose = [axis not in spanned for axis in range(ndim - layer.ndim, ndim)]
            wanted = np.where(loose, point[-layer.ndim :], layer.translate)
            if not np.array_equal(wanted, layer.translate):
                layer.translate = wanted
        regions = drawing.regions(self.study, self._depth())
        if [region.subband for region in regions] != [region.subband for region in self._regions]:
            self._regions = regions
            self._draw_outlines()
            self._write()

    def _follow_zoom(self) -> None:
        zoom = self._viewer.scene.camera.zoom
        if zoom > 0 and not 1 / _REZOOM < zoom / self._zoom < _REZOOM:
            self._zoom = zoom
            for role, pixels in _LINE_PIXELS.items():
                self.layers[role].edge_width = pixels * self._pixel()
            self.choose(self.chosen)

    def _faces_screen(self) -> bool:
        """Whether the viewer shows the panel's two axes and no third. The flat layers make sense only then."""
        dims, board = self._viewer.dims, self.study.board
        shift = dims.ndim - len(board.subject.source.layer_shape)
        return dims.ndisplay == 2 and sorted(dims.displayed) == [axis + shift for axis in board.axes[-2:]]

    def _follow_display(self) -> None:
        for role in parts.FLAT:
            self.layers[role].visible = self._faces_screen()

    def _on_press(self, _: ViewerModel, event: Any) -> Generator[None, None, None]:
        position = event.position
        if (yield from is_click(event)) and self.pyramid in self._viewer.layers and self._faces_screen():
            self.choose(self._node_near(position))

    def _node_near(self, position: Any) -> Node | None:
        """A drawn node under the pointer, or else the cell there."""
        points = self.layers["nodes"]
        if points.visible and len(points.data) == len(self._shown_nodes) > 0:
            distances = np.linalg.norm((points.data - points.world_to_data(position)) * points.scale, axis=1)
            if distances.min() * self._viewer.scene.camera.zoom <= parts.NODE_PIXELS:
                return tuple(self._shown_nodes[distances.argmin()].tolist())
        return self.study.board.node_at(self.pyramid.world_to_data(position))

    def _leave_with_last_layer(self) -> None:
        if not self.is_in_viewer():
            self._viewer.mouse_drag_callbacks.remove(self._on_press)
            for emitter, listener in self._connections():
                emitter.disconnect(listener)


def is_click(event: Any) -> Generator[None, None, bool]:
    """In a mouse-drag callback, wait for the release and say whether the pointer stayed where it was."""
    start, stayed = np.array(event.pos), True
    yield
    while event.type == "mouse_move":
        stayed &= bool(np.linalg.norm(event.pos - start) <= _DRAG_PIXELS)
        yield
    return stayed
