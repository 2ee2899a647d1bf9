"""What belongs to a viewer and to no one widget: the image that is worked on, and the way its data is shown."""

from weakref import WeakValueDictionary

import napari
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QObject, Signal

from ..layers._base.records import find_layer
from ..layers._cubes import show_wavelength, upright_order
from ..layers._workarounds import unproxied
from ._signal_plot import SignalPlot

_companions: WeakValueDictionary[int, "Companion"] = WeakValueDictionary()  # The keys are the viewers' identities.


class Companion(QObject):
    """It lives as long as its viewer, which holds it through the listeners that it connects."""

    image_changed = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = viewer
        self._identity: str | None = None
        self._order: tuple[int, ...] | None = None  # The axes were last put in this order for a cube's sake.
        dims, layers, active = viewer.dims.events, viewer.layers.events, viewer.layers.selection.events.active
        for emitter in (dims.point, dims.axis_labels, layers.inserted, layers.removed, active):
            emitter.connect(lambda _: show_wavelength(self._viewer), position="last")
        show_wavelength(viewer)
        if isinstance(viewer, napari.Viewer):
            SignalPlot(viewer)  # It lives as long as the window.

    @property
    def image(self) -> Image | None:
        """The image that every widget works on."""
        return find_layer(self._viewer.layers, self._identity)

    @image.setter
    def image(self, layer: Image | None) -> None:
        if layer is not None and layer is not self.image:
            self._identity = str(layer.unique_id)
            self._turn_upright(layer)
            self.image_changed.emit()

    def _turn_upright(self, layer: Image) -> None:
        """Show a (y, x, band) cube as pictures. An order of the axes that the user chose is left alone."""
        dims = self._viewer.dims
        if dims.order in (tuple(range(dims.ndim)), self._order):
            dims.order = self._order = upright_order(self._viewer, layer)


def companion_of(viewer: ViewerModel) -> Companion:
    """The viewer's companion, made when it is first asked for."""
    viewer = unproxied(viewer)
    if (companion := _companions.get(id(viewer))) is None:
        companion = _companions[id(viewer)] = Companion(viewer)
    return companion
