"""How good a finished reconstruction is: its scores against a reference, and maps of what it did."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils import CyclicLabelColormap

from ...core._contract.options import keeps_samples
from ...core._contract.steps import Step
from ...core._results import Reconstruction
from ...core._scores.metrics import peak_of, psnr, ssim, value_range
from .._base.arrays import Work, central_window, crop, load
from .._base.axes import Axes, guess_axes
from .._base.levels import stored_levels
from .._base.marks import Marks
from .._base.records import RECORD, VIEW, kind_of, linked, make_record, record_of, result_of
from .._base.snapshot import Snapshot, nan_filled

_LIMIT_PERCENTILE = 99.5  # A map's colours saturate at this percentile of its magnitude.
_PLAIN_LOOK = {"rgb": False, "auto_contrast": False, "gamma": 1.0, "blending": "translucent", "opacity": 1.0}
_NOISE_LIMIT = 3.0  # Removed noise is shown up to this many σ.


class Scores(NamedTuple):
    """Each is (before, after). Before, missing samples count as black: the reference's least value."""

    psnr: tuple[float, float]
    ssim: tuple[float, float]


class Map(NamedTuple):
    """A picture of errors, noise or faults, ready to become a layer. One without limits holds flags."""

    name: str
    data: Any
    limits: tuple[float, float] | None
    caption: str = "The colour bar is in the image's own units."


@dataclass(frozen=True)
class Assessment:
    """An output layer and what it came from, as plain values."""

    result: Reconstruction
    output: Snapshot
    source: Snapshot | None
    mask: Marks | None
    reference: Snapshot | None

    @classmethod
    def of(cls, layers: Iterable[Layer], output: Image, reference: Image | None = None) -> "Assessment":
        layers, result = list(layers), result_of(output)
        if result is None:
            raise ValueError(f"'{output.name}' is not a finished reconstruction.")
        guess = guess_axes(output)
        restored = Snapshot.of(output, Axes((result.settings.axes or guess.image)[-2:], guess.bands, None))
        image, mask = linked(layers, output), linked(layers, output, "mask")
        source, truth = (None if layer is None else Snapshot.of(layer) for layer in (image, reference))
        if truth is not None:
            truth.require_shape_of(restored)
        if source is not None and source.shape != restored.shape:
            source = mask = None
        return cls(result, restored, source, None if mask is None else Marks.of(mask, restored), truth)

    @property
    def removed_any_noise(self) -> bool:
        return self.source is not None and not keeps_samples(self.result.settings)

    def scores(self) -> Work[Scores]:
        """PSNR and SSIM against the reference, over the samples that both it and the result have."""
        assert self.reference is not None
        remedy = "It cannot be scored."
        reference = yield from load(self.reference.data, self.reference.name, remedy)
        after = yield from load(self.result.data, self.output.name, remedy)
        peak, truth = peak_of(reference), np.where(np.isfinite(after), nan_filled(reference), np.nan)

        def score(estimate: np.ndarray, fraction: float) -> Work[tuple[float, float]]:
            yield Step(fraction, "Scoring")
            axes = self.output.axes.image
            return psnr(truth, estimate, data_range=peak), ssim(truth, estimate, axes=axes, data_range=peak)

        before = np.nan, np.nan
        if self.source is not None:
            observed = yield from load(self._observed(), self.source.name, remedy)
            before = yield from score(np.where(np.isfinite(observed), observed, value_range(reference)[0]), 0.0)
        return Scores(*zip(before, (yield from score(after, 0.5)), strict=True))

    def uncertainty_map(self) -> Work[Map]:
        return self._map("uncertainty", self.result.uncertainty, signed=False)

    def error_map(self) -> Work[Map]:
        """The size of the error against the reference."""
        assert self.reference is not None
        return (yield from self._map("error", self.result.data - nan_filled(self.reference.data), signed=False))

    def noise_map(self) -> Work[Map]:
        """What was taken from each observed sample, in units of the noise level there if that is known."""
        removed = self._observed() - self.result.data
        levels: Any = self.result._sigma_map
        if levels is None:
            others = [axis for axis in range(removed.ndim) if axis != self.result.settings.channel_axis]
            levels = np.expand_dims(self.result.sigma, others) if np.ndim(self.result.sigma) else self.result.sigma
            if not np.nanmax(levels) > 0:
                return (yield from self._map("removed noise", removed, signed=True))
        made = yield from self._map("removed noise", removed / np.where(levels > 0, levels, np.inf), signed=True)
        assert made.limits is not None
        limits = -_NOISE_LIMIT if made.limits[0] < 0 else 0.0, _NOISE_LIMIT
        return made._replace(limits=limits, caption="The colour bar is in units of σ. Any structure is lost detail.")

    def sigma_map(self) -> Work[Map]:
        return self._map("noise level", self.result._sigma_map, signed=False)

    def outlier_map(self) -> Map:
        """The samples that were judged faulty, in any colour."""
        flags: Any = self.result.outliers
        marks = (flags.any(axis=-1) if self.output.rgb else flags).astype(np.uint8)
        return Map("replaced samples", marks, None, "The samples that were replaced are pink.")

    def show(self, viewer: ViewerModel, picture: Map) -> Layer:
        """Add a map over the output, in place of an earlier one of its kind. Other maps are hidden."""
        for other in list(viewer.layers):
            if record_of(other).get("is_map"):
                other.visible = False
                if (kind_of(other), record_of(other)["source_id"]) == (picture.name, self.output.link.identity):
                    viewer.layers.remove(other)
        record = make_record(picture.name, {"source": self.output.link}, is_map=True)
        name = f"{self.output.name} {picture.name}"
        if picture.limits is None:
            colours, place = CyclicLabelColormap(colors=["transparent", "#f03fa5"]), self.output.placement.keywords()
            layer = Labels(picture.data, name=name, metadata={RECORD: record}, colormap=colours, opacity=1, **place)
        else:
            look = {"colormap": "gray" if picture.limits[0] < 0 else "magma", "contrast_limits": picture.limits}
            layer = self.output.image(picture.data, "", record, name=name, **look, **_PLAIN_LOOK)
            layer.colorbar.visible = True
        layer.metadata[VIEW] = picture.name
        return viewer.add_layer(layer)

    def _observed(self) -> Any:
        if self.source is None:
            raise ValueError(f"The layer that '{self.output.name}' was made from has been deleted.")
        values = nan_filled(self.source.data)
        return values if self.mask is None else np.where(self.mask.read(), np.nan, values)

    def _map(self, name: str, values: Any, signed: bool) -> Work[Map]:
        """Colours are merged: by their mean if signed, else by their root mean square."""
        if np.iscomplexobj(values) or not signed:
            values, signed = np.abs(values), False
        if self.output.rgb:
            values = values.mean(axis=-1) if signed else np.sqrt((values**2).mean(axis=-1))
        sample = np.abs((yield from load(crop(values, central_window(values.shape, self.output.axes.image)), name)))
        sample = sample[np.isfinite(sample) & (sample > 0)]
        limit = float(np.percentile(sample, _LIMIT_PERCENTILE)) if sample.size else 1.0
        return Map(name, (yield from stored_levels(values, self.output)), (-limit if signed else 0.0, limit))
