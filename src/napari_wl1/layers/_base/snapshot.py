"""An Image layer as plain values, taken on the GUI thread so that a worker never reads the layer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ...core._input.arrays import result_dtype
from .._workarounds import mend_thumbnail
from .arrays import sliceable
from .axes import Axes, guess_axes
from .placement import Placement
from .records import RECORD, Link

_DISPLAY = (
    "colormap",
    "contrast_limits",
    "auto_contrast",
    "gamma",
    "interpolation2d",
    "blending",
    "opacity",
    "rendering",
)


@dataclass(frozen=True)
class Snapshot:
    """The data, place and look of an Image layer. Making one reads no samples."""

    link: Link
    data: Any  # The data is at full resolution and without alpha, and may be lazy.
    alpha: Any  # An RGBA layer's alpha has the shape (..., 1); other layers have None.
    rgb: bool
    axes: Axes
    placement: Placement
    display: dict[str, Any]
    metadata: dict[str, Any]  # New layers inherit this.

    @classmethod
    def of(cls, layer: Image, axes: Axes | None = None) -> "Snapshot":
        if not isinstance(layer, Image):
            raise TypeError(f"Expected an Image layer, not {type(layer).__name__}. For an array, add_image it first.")
        data, alpha = full_resolution(layer), None
        if layer.rgb and data.shape[-1] == 4:
            data, alpha = sliceable(data)[..., :3], sliceable(data)[..., 3:]
        return cls(
            link=Link.to(layer),
            data=data,
            alpha=alpha,
            rgb=bool(layer.rgb),
            axes=axes or guess_axes(layer),
            placement=Placement.of(layer),
            display={name: getattr(layer, name) for name in _DISPLAY},
            metadata={key: value for key, value in layer.metadata.items() if not str(key).startswith(RECORD)},
        )

    @property
    def name(self) -> str:
        return self.link.name

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.data.shape)

    @property
    def layer_shape(self) -> tuple[int, ...]:
        """The shape without the colours of an RGB layer."""
        return self.shape[:-1] if self.rgb else self.shape

    def require_shape_of(self, image: "Snapshot") -> None:
        """Check that this layer can serve as the reference of another."""
        if self.shape != image.shape:
            raise ValueError(
                f"The reference '{self.name}' has shape {self.shape}, and '{image.name}' has {image.shape}. "
                "Choose a reference of the same shape, or none."
            )

    def with_alpha(self, values: Any) -> Any:
        """Layer data for values of this source's shape. A hole, whose alpha is NaN, is opaque once it is filled."""
        if self.alpha is None:
            return values
        alpha = np.asarray(self.alpha) if isinstance(values, np.ndarray) else self.alpha
        if alpha.dtype.kind == "f":
            is_filled = np.isnan(alpha) & np.isfinite(values).all(axis=-1, keepdims=True)
            alpha = np.where(is_filled, np.where(np.isnan(alpha), 1, alpha).max(), alpha)
        return np.concatenate([values, alpha.astype(values.dtype)], axis=-1)

    def image(self, data: Any, suffix: str, record: dict[str, Any], **changes: Any) -> Image:
        """A new layer that overlays the source and looks like it. `data` is an array, or a list of levels."""
        keywords = {
            "name": f"{self.name} {suffix}",
            "rgb": self.rgb,
            "multiscale": isinstance(data, list),
            "metadata": {**self.metadata, RECORD: record},
            **self.placement.keywords(),
            **self.display,
        }
        layer = Image(data, **keywords | changes)
        if self.axes.bands is not None and not self.rgb:
            layer.metadata["channel_axis"] = self.axes.bands
        if layer.rgb and layer.ndim == 2 and isinstance(data, np.ndarray):
            layer.events.thumbnail.connect(mend_thumbnail)
            layer.events.thumbnail()
        return layer


def full_resolution(layer: Layer) -> Any:
    """A layer's array, or the finest of its levels."""
    data = layer.data[0] if layer.multiscale else layer.data
    return data.data if hasattr(data, "dims") else data  # An xarray wraps the array.


def nan_filled(data: Any) -> Any:
    """Data in the type that results have, with NaN for masked entries."""
    values = sliceable(data).astype(result_dtype(np.dtype(data.dtype)), copy=False)
    return values.filled(np.nan) if np.ma.isMaskedArray(values) else values
