"""How good a finished reconstruction is: its scores against a reference, and maps of what it did."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Image, Layer

from ...core._contract.options import keeps_samples
from ...core._contract.steps import Step
from ...core._results import Reconstruction
from ...core._scores.metrics import peak_of, psnr, ssim, value_range
from .._base.arrays import Work, crop, load
from .._base.axes import Axes, guess_axes
from .._base.levels import stored_levels
from .._base.marks import Marks
from .._base.records import VIEW, linked, make_record, result_of
from .._base.snapshot import Snapshot, nan_filled

_LIMIT_PERCENTILE = 99.5  # A map's colours saturate at this percentile of its magnitude.
_LIMIT_SIDE = 1024  # The percentile is found from this many samples along each picture axis.
_LIMIT_PLANES = 4


class Scores(NamedTuple):
    """Each is (before, after). Before, missing samples count as black: the reference's least value."""

    psnr: tuple[float, float]
    ssim: tuple[float, float]


class Map(NamedTuple):
    """A picture of errors or noise, ready to become a layer."""

    name: str
    data: Any
    limits: tuple[float, float]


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
        """What was taken from each observed sample."""
        return (yield from self._map("removed noise", self._observed() - self.result.data, signed=True))

    def layer(self, picture: Map) -> Image:
        """A map as a layer over the output."""
        is_signed = picture.limits[0] < 0
        layer = self.output.image(
            picture.data,
            picture.name,
            make_record(picture.name, {"source": self.output.link}),
            rgb=False,
            colormap="gray" if is_signed else "magma",
            contrast_limits=picture.limits,
            auto_contrast=False,
            gamma=1.0,
            blending="translucent",
        )
        layer.metadata[VIEW] = picture.name
        return layer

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
        sample = np.abs((yield from load(crop(values, self._middle(values.shape)), name)))
        sample = sample[np.isfinite(sample) & (sample > 0)]
        limit = float(np.percentile(sample, _LIMIT_PERCENTILE)) if sample.size else 1.0
        return Map(name, (yield from stored_levels(values, self.output)), (-limit if signed else 0.0, limit))

    def _middle(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        sides = [_LIMIT_SIDE if axis in self.output.axes.image else _LIMIT_PLANES for axis in range(len(shape))]
        return tuple(
            slice(max(size - side, 0) // 2, (size + side) // 2) for size, side in zip(shape, sides, strict=True)
        )
