"""The controls that send a large result to a Zarr store."""

import os
from pathlib import Path

from magicgui.widgets import CheckBox
from napari.layers import Image
from qtpy.QtCore import QObject, Signal

from ...layers._base.arrays import fits_in_memory, needs_loading
from ...layers._base.snapshot import full_resolution
from .._controls import Form, PathField

_TIPS = {
    "stream": "Write the result to disk piece by piece, for data larger than memory. A stopped run resumes.",
    "store": "The Zarr store to write, such as restored.zarr.",
    "overwrite": "Start afresh, and replace what the store holds once the new result is complete.",
}


class StoreControls(QObject):
    """They are shown only for data that is lazy or too big for memory."""

    changed = Signal()

    def __init__(self, form: Form) -> None:
        super().__init__(form)
        self._form = form
        self.streaming = form.add("", CheckBox(text="Write to Zarr"), _TIPS["stream"])
        self.file = form.add("Store", PathField("w"), _TIPS["store"])
        self.overwrite = form.add("", CheckBox(text="Overwrite the store"), _TIPS["overwrite"])
        for control in (self.streaming, self.overwrite):
            control.changed.connect(self.refresh)
        self.file.changed.connect(self.withdraw_consent)

    def follow(self, image: Image | None) -> None:
        data = None if image is None else full_resolution(image)
        is_huge = data is not None and not fits_in_memory(data)
        self._form.show_row(self.streaming, image is not None and (is_huge or needs_loading(data) or image.multiscale))
        self.streaming.value = is_huge
        self.withdraw_consent()

    def path(self) -> Path | None:
        """Where to write; None if the result stays in memory."""
        if self.streaming.value and self._typed() is None:
            raise ValueError("Choose where to write the Zarr store.")
        return self._typed() if self.streaming.value else None

    def withdraw_consent(self) -> None:
        """Overwriting is allowed for one run, of one image, into one store."""
        self.overwrite.value = False
        self.refresh()

    def _typed(self) -> Path | None:
        path = self.file.path()
        return path if path is None or path.suffix == ".zarr" else Path(f"{path}.zarr")

    def refresh(self) -> None:
        self._form.show_row(self.file, self.streaming.value)
        self._form.show_row(self.overwrite, self.streaming.value and os.path.exists(self._typed() or ""))
        self.changed.emit()
