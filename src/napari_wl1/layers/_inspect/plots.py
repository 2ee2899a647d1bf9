"""What the Inspect widget plots. Each function reads the layers at once, and returns work that touches none."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple, TextIO

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...core._contract.steps import Step
from ...core._settings.settings import applies
from .._base.arrays import Work, load, sliceable
from .._base.marks import Marks, matching_mask
from .._base.records import clean_reference, input_of, kind_of, linked, record_of, result_of, wavelengths_of
from .._base.snapshot import Snapshot, nan_filled
from .tree.subject import Subject, nearest_sample

_MOST_PAIRS = 4000  # At most this many pairs of recovered and true coefficients are drawn.
_DECADES = 5  # Anything more than this many decades below the largest magnitude is drawn at the edge.


class Series(NamedTuple):
    """A named set of points."""

    name: str
    x: np.ndarray
    y: np.ndarray
    style: str = "line"  # It may also be "dots", "marked" (a dotted line), or the neutral "guide" or "samples".
    spread: np.ndarray | None = None  # A band is shaded this far above and below the line.


@dataclass(frozen=True)
class Plot:
    """Series on a pair of axes."""

    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log: tuple[bool, bool] = (False, False)
    follows_cursor: bool = False

    def write_csv(self, file: TextIO) -> None:
        """One row a point."""
        writer = csv.writer(file)
        writer.writerow(["series", _as_text(self.x_label), _as_text(self.y_label)])
        for series in self.series:
            name = _as_text(series.name)
            writer.writerows((name, x, y) for x, y in zip(series.x.tolist(), series.y.tolist(), strict=True))


class Scene(NamedTuple):
    """What to plot from."""

    viewer: ViewerModel
    layer: Image
    reference: Image | None
    cursor: Any  # The cursor's position is in world coordinates.

    @property
    def source(self) -> Image | None:
        """The layer that the chosen one was restored from, or the chosen one if it is no result."""
        return input_of(self.viewer.layers, self.layer)

    @property
    def results(self) -> list[Image]:
        """Every result from the source, or from a damaged copy of it."""
        layers = self.viewer.layers
        wanted = (
            record_of(self.layer)["source_id"] if kind_of(self.layer) == "reconstruction" else str(self.layer.unique_id)
        )

        def belongs(result: Image) -> bool:
            source = linked(layers, result)
            is_copy = source is not None and clean_reference(layers, source) is self.layer
            return record_of(result)["source_id"] == wanted or is_copy

        return [layer for layer in layers if kind_of(layer) == "reconstruction" and belongs(layer)]


def signal(scene: Scene) -> Work[Plot]:
    """A signal, or the row of an image under the cursor, with its samples and each result."""
    subject = Subject.of(scene.viewer, scene.layer)
    axis, metadata = subject.layout.axes[-1], scene.layer.metadata
    if len(subject.layout.axes) > 1:
        return _lines(scene, "Row", axis, None, ("", "column"), sampled=True)
    labels = str(metadata.get("time_name") or "time"), "sample"
    return _lines(scene, "Signal", axis, metadata.get("times"), labels, sampled=True)


def spectrum(scene: Scene) -> Work[Plot]:
    """The spectrum under the cursor, for the source and each result. A stack's planes stand in for bands."""
    source = Subject.of(scene.viewer, scene.layer).source
    extra = [axis for axis, size in enumerate(source.shape) if axis not in source.axes.image and size > 1]
    if source.axes.bands is None and not extra:
        raise ValueError(f"'{source.name}' has a single band, and so no spectrum. Choose a cube, colour or a stack.")
    if source.axes.bands is None:
        return _lines(scene, "Profile", extra[-1], None, ("", "plane"))
    units = source.metadata.get("wavelength_units")
    label = f"wavelength ({units})" if units else "wavelength"
    return _lines(scene, "Spectrum", source.axes.bands, wavelengths_of(scene.layer), (label, "band"))


def convergence(scene: Scene) -> Work[Plot]:
    """How each result's stopping test fell."""
    series, frames = [], set()
    for layer in scene.results:
        result = result_of(layer)
        if result is not None and result.history:
            iterations, _, residuals = np.transpose(result.history)
            series.append(Series(layer.name, iterations, residuals, "marked" if len(iterations) < 30 else "line"))
            frames.add(result.settings.frame)
    if not series:
        raise ValueError("No result of this layer has iterations to show. Fill some gaps with Reconstruct first.")
    measures = sorted({"duality gap" if applies("tol", frame) else "change of the estimate" for frame in frames})
    return _ready(Plot("Convergence", "iteration", "relative " + " or ".join(measures), series, (False, True)))


def by_level(scene: Scene) -> Work[Plot]:
    """The size of the coefficients, and their weight, on each level."""
    subject = Subject.of(scene.viewer, scene.layer)

    def work() -> Work[Plot]:
        analysis = yield from subject.analysing()
        magnitudes, weights = analysis.by_level(analysis.magnitudes), analysis.by_level(analysis.weights)
        curves = {
            "largest magnitude": [level.max() for level in magnitudes],
            "mean magnitude": [level.mean() for level in magnitudes],
            "mean weight": [level.mean() for level in weights],
        }
        series = [Series(name, np.arange(len(y)), np.array(y), "marked") for name, y in curves.items()]
        title = subject.origin(analysis.wavelet, subject.is_solvers).removesuffix(".")
        return Plot(title, "level (0 averages, then coarse to fine)", "magnitude or weight", series, (False, True))

    return work()


def against_truth(scene: Scene) -> Work[Plot]:
    """The magnitudes of the layer's coefficients against those of the reference, both analysed alike."""
    if scene.reference is None or scene.reference is scene.layer:
        raise ValueError("Choose a result as the layer, and the true image as the reference.")
    subject, truth = Subject.of(scene.viewer, scene.layer), Snapshot.of(scene.reference)
    truth.require_shape_of(subject.source)

    def work() -> Work[Plot]:
        true = (yield from subject.transforming(truth, subject.domain(), subject.wavelet)).ravel()
        found = (yield from subject.transforming(subject.source, subject.domain(), subject.wavelet)).ravel()
        count = min(_MOST_PAIRS, true.size)
        chosen = np.sort(np.argpartition(-np.maximum(true, found), count - 1)[:count])
        pairs = np.array([true[chosen], found[chosen]], float)
        x, y = np.maximum(pairs, (pairs.max() or 1) / 10**_DECADES)
        ends = np.array([x.min(), x.max()])
        series = [Series(subject.source.name, x, y, "dots"), Series("exact recovery", ends, ends, "guide")]
        title = f"The {count:,} largest {subject.wavelet} coefficients; tiny ones are drawn at the edges"
        return Plot(title, "true magnitude", "recovered magnitude", series, (True, True))

    return work()


PLOTS: dict[str, Callable[[Scene], Work[Plot]]] = {
    "Signal or row": signal,
    "Spectrum": spectrum,
    "Convergence": convergence,
    "Magnitude and weight by level": by_level,
    "Recovered against true": against_truth,
}


def _as_text(cell: str) -> str:
    """A cell that a spreadsheet will not take for a formula, as it would one that starts with a sign."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _ready(plot: Plot) -> Work[Plot]:
    yield Step(1, "Plotting")
    return plot


def _lines(scene: Scene, title: str, axis: int, x: Any, labels: tuple[str, str], sampled: bool = False) -> Work[Plot]:
    """The values along one axis through the cursor, against `x` or the index; `labels` has a name for each.

    If `sampled`, a source with gaps is drawn as its samples.
    """
    shape, index = Snapshot.of(scene.layer).shape, nearest_sample(scene.layer, scene.cursor)
    window = tuple(slice(None) if other == axis else slice(i, i + 1) for other, i in enumerate(index))
    x, label = (np.asarray(x), labels[0]) if np.shape(x) == (shape[axis],) else (np.arange(shape[axis]), labels[1])
    if prod(shape) > shape[axis]:
        title += f" at [{', '.join(':' if other == axis else str(i) for other, i in enumerate(index))}]"
    roles = [("truth", scene.reference), ("source", scene.source), *(("result", layer) for layer in scene.results)]
    shown = [(role, Snapshot.of(layer)) for role, layer in roles if layer is not None]
    mask, source_is_truth = _mask(scene), scene.source is scene.reference

    def work() -> Work[Plot]:
        series = []
        for role, one in (entry for entry in shown if entry[1].shape == shape):
            y = nan_filled((yield from load(sliceable(one.data)[window], one.name))).ravel()
            y = abs(y) if np.iscomplexobj(y) else y
            kept = np.isfinite(y) if mask is None else np.isfinite(y) & ~np.asarray(mask.read(window)).ravel()
            if role != "source":
                series.append(Series(one.name, x, y, "guide" if role == "truth" else "line"))
            elif sampled and not kept.all():
                series.append(Series("samples", x[kept], y[kept], "samples"))
            elif not source_is_truth:
                series.append(Series(one.name + ("" if kept.any() else " (missing here)"), x, y))
        return Plot(title, label, "value", series, follows_cursor=prod(shape) > shape[axis])

    return work()


def _mask(scene: Scene) -> Marks | None:
    """The mask that the results used, or else the one that suits the source."""
    layers, source, results = scene.viewer.layers, scene.source, scene.results
    if source is None:
        return None
    result = scene.layer if kind_of(scene.layer) == "reconstruction" else next(reversed(results), None)
    mask = matching_mask(layers, source) if result is None else linked(layers, result, "mask")
    return None if mask is None else Marks.of(mask, Subject.of(scene.viewer, scene.layer).source)
