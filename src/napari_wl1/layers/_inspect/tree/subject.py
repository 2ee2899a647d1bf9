"""One plane of an Image layer, taken on the GUI thread, and the work of finding its coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ....core._contract.steps import Step
from ....core._input.layout import Layout
from ....core._paper.domain import Domain
from ....core._paper.weights import scale_weights
from ....core._results import Reconstruction
from ....core._settings.settings import Settings, applies
from ....core._trees.analysis import Analysis, band_magnitudes, viewing_domain
from ..._base.arrays import Work, load, sliceable
from ..._base.axes import axes_on_screen
from ..._base.records import VIEW, result_of, settings_of
from ..._base.snapshot import Snapshot
from ..._restore.request import Request

_MOST_SAMPLES = 2**26  # The views take about 40 bytes for each sample of a plane or volume.


@dataclass(frozen=True)
class Subject:
    """What is inspected: the plane of a layer that the sliders show, with the result behind it if there is one."""

    source: Snapshot
    layout: Layout
    position: tuple[int, ...]  # This is the index in the data that the sliders point to.
    made_with: Settings | None
    result: Reconstruction | None

    @classmethod
    def of(cls, viewer: ViewerModel, layer: Image, roles: Settings | None = None) -> "Subject":
        """The axes have the roles that `roles` names, or else those that made the layer, or else guessed ones."""
        Snapshot.of(layer)  # This refuses other kinds of layer.
        if VIEW in layer.metadata:
            raise ValueError(f"'{layer.name}' is itself a view. Choose the image or the result that it shows.")
        made_with, result = settings_of(layer), result_of(layer)
        roles = roles or made_with or Settings()
        named = Settings(channel_axis=roles.channel_axis, axes=roles.axes)
        request = Request.of(layer, None, named, axes=axes_on_screen(viewer, layer))
        source = request.source
        layout = Layout.of(source.shape, request.settings)
        if result is not None and tuple(result.data.shape) != source.shape:
            result = None
        return cls(source, layout, nearest_sample(layer, viewer.dims.point), made_with, result)

    @property
    def plane(self) -> tuple[int, ...]:
        """The index along `layout.batch_axes`."""
        return tuple(self.position[axis] for axis in self.layout.batch_axes)

    @property
    def window(self) -> tuple[slice, ...]:
        """The plane, as slices on the data's axes."""
        return self.layout.in_plane(self.plane, tuple(slice(0, size) for size in self.layout.spatial_shape))

    @property
    def sample(self) -> tuple[int, ...]:
        """The index along `layout.axes`."""
        return tuple(self.position[axis] for axis in self.layout.axes)

    @property
    def depth(self) -> int | None:
        """Which of a volume's three solved axes runs into the screen."""
        axes = self.layout.axes
        return next(n for n, axis in enumerate(axes) if axis not in self.source.axes.image) if len(axes) == 3 else None

    @property
    def is_solvers(self) -> bool:
        """Whether the solver's own wavelet coefficients are at hand."""
        result = self.result
        return result is not None and applies("wavelet", result.settings.frame) and result.coefficients is not None

    @property
    def wavelet(self) -> str:
        return (self.made_with or Settings()).wavelet

    def domain(self, levels: int | None = None) -> Domain:
        """The solver's domain, or else one that suits viewing."""
        shape = self.layout.spatial_shape
        if not 2 <= prod(shape) <= _MOST_SAMPLES:
            raise ValueError(f"Shape {shape} cannot be analysed; crop it to between 2 and {_MOST_SAMPLES:,} samples.")
        if not self.is_solvers or levels is not None:
            return viewing_domain(shape, levels)
        result: Any = self.result
        return Domain(shape, self.layout.plane(result.coefficients, self.plane).shape[1:], result.levels)

    def analysing(self, wavelet: str | None = None, levels: int | None = None) -> Work[Analysis]:
        """The solver's coefficients and weights; failing those, or given a wavelet or depth, the plane's analysis."""
        domain = self.domain(levels)
        if self.is_solvers and wavelet is None and levels is None:
            result: Any = self.result
            weights, channel = result.weights, self.layout.channel_axis
            weights = self.layout.plane(weights if channel is None else np.expand_dims(weights, channel), self.plane)[0]
            coefficients = self.layout.plane(result.coefficients, self.plane)
            return (yield from solvers_analysis(domain, self.wavelet, coefficients, weights))
        magnitudes = yield from self.transforming(self.source, domain, wavelet or self.wavelet)
        weights = scale_weights(domain.pyramid, samples=prod(domain.data_shape), dtype=np.float32)
        return Analysis(domain, wavelet or self.wavelet, magnitudes, weights)

    def transforming(self, source: Snapshot, domain: Domain, wavelet: str) -> Work[np.ndarray]:
        """The coefficient magnitudes of this plane of `source`, which has the subject's shape."""
        bands = yield from self.reading(source)
        return (yield from _over_bands(bands, lambda band: band_magnitudes(band, domain, wavelet)))

    def reading(self, source: Snapshot) -> Work[np.ndarray]:
        """This plane of `source`, as (bands, *spatial)."""
        data = yield from load(sliceable(source.data)[self.window], source.name)
        return self.layout.plane(data, self.plane)

    def origin(self, wavelet: str, solvers: bool) -> str:
        """Where the coefficients come from, in words."""
        if solvers:
            return f"The solver's own {wavelet} coefficients and weights of {self}."
        frame = "wavelet" if self.made_with is None else self.made_with.frame
        own = "" if applies("wavelet", frame) else f": its own frame was '{frame}'"
        return f"A {wavelet} wavelet analysis of {self}{own}."

    def __str__(self) -> str:
        text = f"'{self.source.name}'" + (f", {self.layout.bands} bands together" if self.layout.bands > 1 else "")
        planes = [str(index) for index, size in zip(self.plane, self.layout.batch_shape, strict=True) if size > 1]
        return text + (f", plane {', '.join(planes)}" if planes else "")


def solvers_analysis(domain: Domain, wavelet: str, coefficients: np.ndarray, weights: np.ndarray) -> Work[Analysis]:
    """The analysis that a solver's (bands, *spatial) coefficients of one plane make."""
    if np.isnan(weights).any():
        raise ValueError("This plane had no observed sample, so it has no coefficients. Move to another plane.")
    magnitudes = yield from _over_bands(coefficients, lambda band: np.nan_to_num(abs(band)))
    return Analysis(domain, wavelet, magnitudes, weights)


def _over_bands(bands: np.ndarray, measure: Callable[[np.ndarray], np.ndarray]) -> Work[np.ndarray]:
    """The ℓ2 norm, over the bands, of what `measure` gives for each."""
    norm: Any = 0.0
    for number, band in enumerate(bands):
        yield Step(number / len(bands), "Analysing")
        norm = np.hypot(norm, measure(band))
    return norm


def nearest_sample(layer: Image, world: Any) -> tuple[int, ...]:
    """The index of the sample nearest to a point, with 0 for the colour of an RGB layer."""
    index = np.round(np.append(layer.world_to_data(world), [0] * layer.rgb))
    return tuple(np.clip(index, 0, np.subtract(layer.data.shape, 1)).astype(int).tolist())
