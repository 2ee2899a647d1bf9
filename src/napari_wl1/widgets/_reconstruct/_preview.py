"""Keeps a layer that shows the visible part of the current plane restored."""

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels
from qtpy.QtCore import QObject, Signal

from ...layers._base.arrays import Work, load
from ...layers._base.records import VIEW
from ...layers._base.stacking import add_version
from ...layers._restore.preview import cropped, outline_layer, visible_window
from ...layers._restore.reconstruction import unfinished_layer
from ...layers._restore.request import Request
from .. import _compilation
from .._compilation import responsive_gui
from .._controls import delay
from .._panel import COMPILING
from .._runner import Runner, plain_message

_SETTLE_MS = 300  # The preview starts this long after the last pan, zoom or change of a setting.


class Preview(QObject):
    """While it is on, it follows the camera and the sliders by itself, and the settings through `refresh`."""

    said = Signal(str)
    ended = Signal()  # The user deleted its layer.

    def __init__(self, parent: QObject, viewer: ViewerModel, request: Callable[[], Request]) -> None:
        super().__init__(parent)
        self._viewer, self._request = viewer, request
        self._is_on = False
        self._layer: Image | None = None
        self._outline: Labels | None = None
        self._window: tuple[slice, ...] | None = None  # This window is being restored, or is shown.
        self._runner = Runner(self)
        self._runner.failed.connect(self._report_failure)
        self._runner.progressed.connect(self._report_progress)
        self._settling = delay(self, _SETTLE_MS, self._start)
        camera, dims = viewer.scene.camera.events, viewer.dims.events
        for emitter in (camera.center, camera.zoom, dims.point, dims.ndisplay, dims.order):
            emitter.connect(self._view_moved)
        viewer.layers.events.removed.connect(self._notice_removal)

    def switch(self, on: bool) -> None:
        self._is_on, self._window = on, None
        if on:
            self._start()
        else:
            self._settling.stop()
            self._runner.cancel()
            self._remove_layer()

    def refresh(self) -> None:
        """Start again, because the settings or the layers have changed."""
        self._window = None
        self._view_moved()

    def _view_moved(self) -> None:
        if self._is_on:
            self._settling.start()

    def _start(self) -> None:
        try:
            whole = self._request()
            window, is_cut = visible_window(self._viewer, whole.source)
        except (ValueError, TypeError) as error:
            self._runner.cancel()
            self._remove_layer()
            self._window = None
            self.said.emit(plain_message(error))
            return
        if window == self._window:
            return
        self._window, request = window, cropped(whole, window)
        size = "×".join(str(request.source.shape[axis]) for axis in request.source.axes.image)

        def work() -> Work[tuple[Any, Any]]:
            marked = None if request.mask is None else (yield from load(request.mask.read(), request.mask.link.name))
            return (yield from request.run()).picture, marked

        def finish(made: tuple[Any, Any]) -> None:
            self._show(request, made[0])
            self._show_outline(None if made[1] is None else outline_layer(request, made[1]))
            self.said.emit(f"Preview of the {'central' if is_cut else 'visible'} {size}.")

        self._runner.start(work, finish, lambda picture: self._show(request, picture))
        self._report_progress()

    def _show(self, request: Request, picture: Any) -> None:
        layers, source = self._viewer.layers, request.source
        role = f"preview of {source.link.identity} under {request.mask and request.mask.link.identity}"
        if self._layer is not None and self._layer.metadata[VIEW] == role:
            self._layer.data = picture
            self._layer.translate = source.placement.translate
            return
        self._remove_layer()
        selected = set(layers.selection)
        self._layer = unfinished_layer(request, picture, f"{source.name} preview")
        self._layer.metadata[VIEW] = role
        add_version(self._viewer, self._layer)
        layers.selection = selected  # Painting on the mask can then go on.

    def _show_outline(self, outline: Labels | None) -> None:
        layers, shown = self._viewer.layers, self._outline
        if outline is not None and shown in layers and shown is not None:
            shown.data, shown.translate, shown.opacity = outline.data, outline.translate, outline.opacity
            return
        self._remove(shown)
        self._outline, selected = outline, set(layers.selection)
        if outline is not None:
            layers.append(outline)
            layers.selection = selected

    def _remove_layer(self) -> None:
        layer, self._layer = self._layer, None
        self._show_outline(None)
        self._remove(layer)

    def _remove(self, layer: Image | Labels | None) -> None:
        if layer is not None and layer in self._viewer.layers:
            with responsive_gui():  # napari collects garbage after each removal.
                self._viewer.layers.remove(layer)

    def _notice_removal(self, event: Any) -> None:
        if event.value is self._layer:
            self._layer = None
            self.ended.emit()

    def _report_progress(self) -> None:
        self.said.emit(COMPILING if _compilation.is_compiling() else f"Previewing, {self._runner.fraction:.0%}…")

    def _report_failure(self, message: str) -> None:
        self._remove_layer()
        self.said.emit(f"No preview. {message}")
