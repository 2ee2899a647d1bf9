"""The controls that choose the layers, the roles of their axes, and where a large result goes."""

from dataclasses import replace
from pathlib import Path

from magicgui.widgets import CheckBox, FileEdit
from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Signal

from ...core._settings.settings import Settings
from ...layers._base.arrays import fits_in_memory, needs_loading
from ...layers._base.axes import axes_on_screen
from ...layers._base.marks import matching_mask
from ...layers._base.records import (
    Link,
    clean_reference,
    find_layer,
    has_added_noise,
    is_copy,
    lineage,
    linked,
)
from ...layers._base.snapshot import Snapshot, full_resolution
from ...layers._restore.request import Request
from .._controls import Form
from .._layer_choice import NO_IMAGE, ImageChoice, LayerChoice, can_mark
from ._roles import Roles

_TIPS = {
    "image": "The layer to restore. It is left as it is; the result is a new layer.",
    "mask": "Marks what is missing: painted or non-zero pixels, or the inside of shapes. NaN is always missing.",
    "region": "Change only what this layer marks. Paint the sea, say, and the land stays NaN.",
    "reference": "The true image, if you have it, to score the result against.",
    "stream": "Write the result to disk piece by piece, for data larger than memory. A stopped run resumes.",
    "store": "The Zarr store to write, such as restored.zarr. Other data is never overwritten.",
}


class Inputs(QObject):
    """Turns the chosen layers into a `Request`."""

    changed = Signal()
    listed = Signal()  # The viewer's layers have changed.

    def __init__(self, viewer: ViewerModel, usual: Form) -> None:
        super().__init__(usual)
        self._viewer, self._form = viewer, usual
        self._image = usual.add("Image", ImageChoice(viewer), _TIPS["image"])
        self._mask = usual.add("Mask", LayerChoice(viewer, can_mark, "none (only NaN)"), _TIPS["mask"])
        self._roles = Roles(usual, after=self._mask)
        self._streaming = usual.add("", CheckBox(text="Write to Zarr"), _TIPS["stream"])
        self._store = usual.add("Store", FileEdit(mode="w", filter="*.zarr"), _TIPS["store"])
        self._store.choose_btn.text = "…"
        self._store.line_edit.value = ""
        self._region = LayerChoice(viewer, can_mark, "everywhere")
        self._reference = LayerChoice(viewer, none="none")
        self._identity: str | None = None  # This names the image that was chosen last.
        self._shape: tuple[int, ...] | None = None  # The roles were chosen for an image of this shape.

    def add_rare(self, rare: Form) -> None:
        """Add the remaining controls, and start to follow the viewer."""
        rare.add("Region", self._region, _TIPS["region"])
        rare.add("Reference", self._reference, _TIPS["reference"])
        # This dropdown is the last of the four to hear of a change.
        self._reference.listed.connect(self._follow_layers)
        self._image.changed.connect(self._follow_image)
        self._mask.changed.connect(self._suggest_reference)
        self._region.changed.connect(self._follow_layers)  # The region is no longer taken for the mask.
        self._streaming.changed.connect(self._show_store)
        self._store.changed.connect(self._announce)
        for control in (self._mask, self._region, self._reference, self._roles):
            control.changed.connect(self.changed)
        self._viewer.dims.events.order.connect(self._follow_screen)
        self._follow_image()

    @property
    def layers(self) -> tuple[Image | None, Layer | None, Layer | None]:
        """The image, the mask and the region."""
        return self._image.layer, self._mask.layer, self._region.layer

    @property
    def has_extra_axes(self) -> bool:
        return self._roles.has_choices

    @property
    def is_streaming(self) -> bool:
        return self._streaming.value

    def request(self, settings: Settings, decide_noise: bool, stream: bool = True) -> Request:
        """What Run would do; a ValueError if something is amiss."""
        image, mask, region = self.layers
        if image is None:
            raise ValueError(NO_IMAGE)
        if tuple(image.data.shape) != self._shape:
            self._guess_roles()
        if decide_noise and has_added_noise(self._viewer.layers, image):
            settings, decide_noise = replace(settings, sigma="auto"), False
        store = self._store_path() if stream and self.is_streaming else None
        request = Request.of(image, mask, settings, region=region, store=store, axes=self._roles.axes)
        if self._reference.layer is not None:
            Snapshot.of(self._reference.layer).require_shape_of(request.source)
        return replace(request, denoise_if_whole=decide_noise)

    def reference_for(self, output: Image) -> Image | None:
        """The user's reference if the output is of the chosen image; else the truth, if its damage was simulated."""
        layers = self._viewer.layers
        source = linked(layers, output)
        if source is self._image.layer and self._reference.layer is not None and not self._reference.is_suggested:
            return self._reference.layer
        return None if source is None else clean_reference(layers, source, linked(layers, output, "mask"))

    def choose_those_of(self, output: Image) -> None:
        """Choose the layers that an output was made from, if its source is still there."""
        if linked(self._viewer.layers, output) is not None:
            for role, control in (("source", self._image), ("mask", self._mask), ("region", self._region)):
                control.layer = linked(self._viewer.layers, output, role)

    def show_axes_of(self, settings: Settings) -> bool:
        """Take the roles from settings, and guess those that they leave open. False if they do not fit the image."""
        self._guess_roles()
        image, fits = self._image.layer, True
        if image is not None:
            try:
                self._roles.show_axes(image, Request.of(image, None, settings, axes=self._roles.axes).source.axes)
            except ValueError:
                fits = False
        self.changed.emit()
        return fits

    def _store_path(self) -> Path:
        text = self._store.line_edit.value.strip()
        if not text:
            raise ValueError("Choose where to write the Zarr store.")
        return Path(text if text.rstrip("/\\").endswith(".zarr") else f"{text}.zarr").expanduser()

    def _guess_roles(self) -> None:
        image = self._image.layer
        self._shape = None if image is None else tuple(image.data.shape)
        self._roles.show_axes(image, None if image is None else axes_on_screen(self._viewer, image))

    def _follow_screen(self) -> None:
        image, axes = self._image.layer, self._roles.axes
        if image is not None and axes is not None and axes_on_screen(self._viewer, image).image != axes.image:
            self.show_axes_of(Settings())

    def _follow_image(self) -> None:
        image = self._image.layer
        self._guess_roles()
        data = None if image is None else full_resolution(image)
        is_huge = data is not None and not fits_in_memory(data)
        self._form.show_row(self._streaming, image is not None and (is_huge or needs_loading(data) or image.multiscale))
        self._streaming.value = is_huge
        layers, earlier, self._identity = self._viewer.layers, self._identity, image and Link.to(image).identity
        mask, before = None if image is None else matching_mask(layers, image), find_layer(layers, earlier)
        is_related = (
            image is not None and before is not None and lineage(layers, image)[-1] is lineage(layers, before)[-1]
        )
        if mask is not None or not (is_related and is_copy(image)):  # A noisy copy keeps the mask of its original.
            self._mask.suggest(mask, insist=True)
        self._suggest_reference(insist=True)
        self._show_store()

    def _follow_layers(self) -> None:
        image = self._image.layer
        if image is not None:
            self._mask.suggest(matching_mask(self._viewer.layers, image, self._mask.layer, self._region.layer))
        self._suggest_reference()
        self.listed.emit()

    def _suggest_reference(self, insist: bool = False) -> None:
        image, mask, _ = self.layers
        self._reference.suggest(None if image is None else clean_reference(self._viewer.layers, image, mask), insist)

    def _show_store(self) -> None:
        self._form.show_row(self._store, self.is_streaming)
        self.changed.emit()

    def _announce(self) -> None:
        self.changed.emit()
