"""The controls that choose the layers and the roles of their axes."""

from dataclasses import replace

from napari.components import ViewerModel
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QCheckBox

from ...core._settings.settings import Settings
from ...layers._base.marks import fitting_labels, matching_mask
from ...layers._base.placement import Placement
from ...layers._base.records import Link, clean_reference, find_layer, has_added_noise, is_copy, kind_of, linked
from ...layers._base.snapshot import Snapshot
from ...layers._base.stacking import relatives_of
from ...layers._restore.request import Request
from .._controls import Form
from .._layer_choice import NO_IMAGE, ImageChoice, LayerChoice, can_mark, is_image
from ._false_colour import FalseColour
from ._roles import Roles
from ._store import StoreControls

_TIPS = {
    "image": "The layer to restore. It is left as it is; the result is a new layer. To restore several at once, "
    "select them in the layer list.",
    "all": "Layers that share a grid, such as the channels of one file, are restored together and help each other.",
    "mask": "Marks what is missing: painted or non-zero pixels, or the inside of shapes. NaN is always missing.",
    "colour": "Show three of the bands as red, green and blue, for this cube and for its results.",
    "region": "Change only what this layer marks. Paint the sea, say, and the land stays NaN.",
    "reference": "The true image, if you have it, to score the result against.",
}


class Inputs(QObject):
    """Turns the chosen layers into `Request`s."""

    changed = Signal()
    listed = Signal()  # The viewer's layers have changed.

    def __init__(self, viewer: ViewerModel, usual: Form) -> None:
        super().__init__(usual)
        self._viewer, self._form = viewer, usual
        self._image = usual.add("Image", ImageChoice(viewer), _TIPS["image"])
        self._all = usual.add("", QCheckBox(), _TIPS["all"])
        self._mask = usual.add("Mask", LayerChoice(viewer, can_mark, "none (only NaN)"), _TIPS["mask"])
        self.roles = Roles(viewer, usual, after=self._mask)
        self.false_colour = usual.add(None, FalseColour(viewer), _TIPS["colour"])
        self.store = StoreControls(usual)
        self._region = LayerChoice(viewer, can_mark, "everywhere")
        self._reference = LayerChoice(viewer, none="none")
        self._identity: str | None = None  # This names the image that was chosen last.

    def add_rare(self, rare: Form) -> None:
        """Add the remaining controls, and start to follow the viewer."""
        rare.add("Region", self._region, _TIPS["region"])
        rare.add("Reference", self._reference, _TIPS["reference"])
        self._reference.listed.connect(self.suggest_layers)  # This dropdown is the last to hear of a change.
        self._image.changed.connect(self._follow_image)
        self._mask.changed.connect(self._suggest_reference)
        self._region.changed.connect(self.suggest_layers)  # The region is no longer taken for the mask.
        self.roles.changed.connect(self._show_false_colour)
        self._all.clicked.connect(self._follow_selection)
        for control in (self._mask, self._region, self._reference, self.roles, self.store):
            control.changed.connect(self.changed)
        self._viewer.layers.selection.events.changed.connect(self._follow_selection)
        self._all.setChecked(True)
        self._follow_image()
        self._follow_selection()

    @property
    def layers(self) -> tuple[Image | None, Layer | None, Layer | None]:
        """The image, the mask and the region."""
        return self._image.layer, self._mask.layer, self._region.layer

    def pairs(self) -> list[tuple[Image, Layer | None]]:
        """Each image to restore with its mask, the chosen image first; a ValueError if there is none."""
        image, mask, _ = self.layers
        if image is None:
            raise ValueError(NO_IMAGE)
        selected = self._selected()
        others = [other for other in selected if other is not image and self._all.isChecked() and image in selected]
        return [(image, mask), *((other, self._mask_for(other)) for other in others)]

    def requests(self, settings: Settings, decide_noise: bool, stream: bool = True) -> list[Request]:
        """What Run would do; a ValueError if something is amiss."""
        pairs, store, requests = self.pairs(), self.store.path() if stream else None, []
        self.roles.follow(pairs[0][0])
        for image, mask in pairs:
            is_noisy = decide_noise and has_added_noise(self._viewer.layers, image)
            own = replace(settings, sigma="auto") if is_noisy else settings
            axes = self.roles.axes if _share_a_grid(image, pairs[0][0]) else self.roles.axes_of(image)
            request = Request.of(image, mask, own, region=self._region.layer, store=store, axes=axes)
            request = request.as_series() if self.roles.is_series else request
            overwrite = store is not None and self.store.overwrite.value
            requests.append(replace(request, denoise_if_whole=decide_noise and not is_noisy, overwrite=overwrite))
        if self._reference.layer is not None:
            Snapshot.of(self._reference.layer).require_shape_of(requests[0].source)
        return requests

    def hint(self, has_gaps: bool) -> str:
        """A word on a better choice that is not safe to guess."""
        image, mask, region = self.layers
        if has_gaps and self.roles.is_guessed_stack and (mask is None or mask.ndim > 2):
            return "If the planes show one scene, choose Series, and they help to fill each other."
        passed_over = [] if image is None or mask is not None else fitting_labels(self._viewer.layers, image)
        names = [layer.name for layer in passed_over if layer is not region and kind_of(layer) is None]
        return f"If '{names[0]}' marks gaps, choose it as the mask." if names and self._mask.is_suggested else ""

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

    def suggest_layers(self) -> None:
        """Preselect the mask and the reference, unless the user has chosen them."""
        image = self._image.layer
        if image is not None and self._mask.is_suggested:
            self._mask.suggest(matching_mask(self._viewer.layers, image, self._mask.layer, self._region.layer))
        self._suggest_reference()
        self.listed.emit()

    def _selected(self) -> list[Image]:
        """The images that are selected in the layer list, other than results, if there are several."""
        layers = self._viewer.layers
        images = [
            one for one in layers if one in layers.selection and is_image(one) and kind_of(one) != "reconstruction"
        ]
        return images if len(images) > 1 else []

    def _mask_for(self, other: Image) -> Layer | None:
        """The chosen mask serves its whole grid, but while it is only a suggestion a layer's own comes first."""
        own = matching_mask(self._viewer.layers, other, region=self._region.layer)
        has_own = own is not None and kind_of(own) is not None and self._mask.is_suggested
        return own if has_own or not _share_a_grid(other, self._image.layer) else self._mask.layer

    def _show_false_colour(self) -> None:
        self._form.show_row(self.false_colour, self.false_colour.follow(self._image.layer, self.roles.axes))

    def _follow_selection(self) -> None:
        selected, was_shown = self._selected(), not self._all.isHidden()
        self._all.setText(f"All {len(selected)} selected layers")
        self._all.setChecked(self._all.isChecked() or not selected)
        self._form.show_row(self._all, bool(selected))
        if selected and self._all.isChecked() and self._image.layer not in selected:
            self._image.suggest(selected[0], insist=True)
        if selected or was_shown:
            self.changed.emit()

    def _follow_image(self) -> None:
        image, layers = self._image.layer, self._viewer.layers
        before, self._identity = find_layer(layers, self._identity), image and Link.to(image).identity
        self.roles.follow(image)
        self._show_false_colour()
        if self._selected() and image not in self._selected():
            self._all.setChecked(False)
        mask = None if image is None else matching_mask(layers, image, region=self._region.layer)
        if mask is not None or image is None or not (is_copy(image) and before in relatives_of(layers, image)):
            self._mask.suggest(mask, insist=True)  # Otherwise a noisy copy keeps the mask of its original.
        self._suggest_reference(insist=True)
        self.store.follow(image)

    def _suggest_reference(self, insist: bool = False) -> None:
        image, mask, _ = self.layers
        self._reference.suggest(None if image is None else clean_reference(self._viewer.layers, image, mask), insist)


def _share_a_grid(first: Image, second: Image) -> bool:
    has_same_shape = first.data.shape == second.data.shape and first.rgb == second.rgb
    return has_same_shape and Placement.of(first).coincides(Placement.of(second))
