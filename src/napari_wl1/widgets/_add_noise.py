"""The Add noise widget."""

from functools import partial
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image

from ..layers._base.records import kind_of, lineage
from ..layers._base.snapshot import Snapshot
from ..layers._damage.noisy import degrade, show_noisy
from ._controls import Number, choice
from ._layer_choice import NO_IMAGE, ImageChoice
from ._panel import Panel

_KINDS = {  # Each kind takes these options of `add_noise`.
    "Gaussian, by PSNR": ("psnr",),
    "Gaussian, by σ": ("sigma",),
    "Poisson-Gaussian": ("gain", "sigma"),
    "Salt and pepper": ("salt_pepper",),
    "Stripes": ("stripes",),
    "Speckle": ("speckle",),
}
_FIELDS = {  # Each field has a label, a default and a tooltip.
    "psnr": ("PSNR (dB)", 26, "Lower is noisier. The peak is 255 for an 8-bit image, and otherwise the image's range."),
    "gain": ("Gain", 1, "The image's units for each photon. Larger means fewer photons, and more noise."),
    "sigma": ("σ", 10, "The standard deviation of the Gaussian noise, in the image's own units."),
    "salt_pepper": ("Share (%)", 5, "How many samples are set to the image's least or greatest value."),
    "stripes": ("Offset", 10, "The standard deviation of the rows' offsets, in the image's own units."),
    "speckle": ("Contrast", 0.3, "The noise's standard deviation as a share of the brightness. Four looks give 0.5."),
}


class AddNoiseWidget(Panel):
    """Adds a noisy copy of an Image layer."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        add = self._form.add
        self._image = add("Image", ImageChoice(self._viewer), "The clean layer. The noisy copy is a new layer.")
        self._afresh = add(
            None,
            CheckBox(value=True, text="Start again from the clean image"),
            "This image already has simulated noise. Untick this to add more noise on top of it.",
        )
        self._kind = add(
            "Noise",
            choice(_KINDS),
            "Gaussian noise is the same everywhere. Poisson-Gaussian noise grows with brightness, as in a camera or "
            "a microscope. Salt and pepper spoils single samples. Stripes shift whole rows, as in a scanning probe. "
            "Speckle multiplies the brightness, as in radar or ultrasound.",
        )
        self._fields = {
            name: add(label, Number(default, title=label), tooltip)
            for name, (label, default, tooltip) in _FIELDS.items()
        }
        self._seed = add("Seed", Number(0, title="The seed"), "The same seed gives the same noise.")
        self._add_action("Add noise", "Add a noisy copy as a new layer. Its values are never clipped.", self._add)
        self._kind.changed.connect(self._update)
        self._afresh.changed.connect(self._update)
        self._image.changed.connect(self._update)
        self._image.listed.connect(self._update)
        self._update()

    def _update(self) -> None:
        for name, field in self._fields.items():
            self._form.show_row(field, name in self._kind.value)
        image = self._image.layer
        self._form.show_row(self._afresh, self._clean() is not None)
        self._summary.say(NO_IMAGE if image is None else f"Add noise to '{self._target().name}'.")

    def _clean(self) -> Image | None:
        """The layer that the chosen one is a noisy copy of."""
        line = [] if self._image.layer is None else lineage(self._viewer.layers, self._image.layer)
        clean = next((layer for layer in line if kind_of(layer) != "noisy"), None)
        return None if clean is self._image.layer else clean

    def _target(self) -> Image:
        clean = self._clean()
        return clean if clean is not None and self._afresh.value else self._image.layer

    def _add(self) -> None:
        if self._image.layer is None:
            raise ValueError(NO_IMAGE)
        options = {name: self._fields[name].number() for name in self._kind.value}
        if "salt_pepper" in options:
            options["salt_pepper"] = self._fields["salt_pepper"].share()
        options["rng"] = self._seed.whole_number()
        source = Snapshot.of(self._target())
        self._runner.start(degrade(source, options), partial(self._finish, source, options))

    def _finish(self, source: Snapshot, options: dict[str, Any], made: tuple[Any, float]) -> None:
        layer = show_noisy(self._viewer, source, options, *made)
        self._report(f"Added '{layer.name}', with a PSNR of {made[1]:.2f} dB.")
