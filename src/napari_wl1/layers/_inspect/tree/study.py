"""All that the figures of a subject need and that takes time to find, prepared off the GUI thread."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ....core._api import iterate
from ....core._contract.options import keeps_samples
from ....core._contract.steps import Step
from ....core._input.layout import pose
from ....core._paper.domain import Domain
from ....core._scores.compare import panel_settings
from ....core._settings.settings import Settings
from ....core._simulation.masks import random_mask
from ....core._trees.analysis import Analysis
from ..._base.arrays import Work, load
from ..._base.marks import Marks
from ..._base.records import find_layer
from .subject import Subject, nearest_sample, solvers_analysis

_DECADES = 5  # Magnitudes are told apart down to this many decades below the largest.
_SHOWN_DECADES = 3  # The colours of the magnitudes span at most this many decades.
_BRIGHTEST_QUANTILE = 0.999
_SIGNIFICANT_SHARE = {1: 0.08, 2: 0.04, 3: 0.02}  # The default threshold passes these shares, by dimension.
_LEAST_SIGNIFICANT = 2e-3  # The default threshold is at least this share of the largest, to clear rounding errors.
_QUANTILE_SAMPLES = 2**18
_PAPERS_SHARE = 0.15  # Data without gaps is restored from this share of its samples, as the paper's pictures are.
_PAIR = {"uniform": "Uniform weights", "α = 1": "Scale weights"}  # The keys are those of the comparison's panel.


class Panel(NamedTuple):
    """One set of coefficients, and the data that they make."""

    title: str
    analysis: Analysis
    bands: np.ndarray


class Found(NamedTuple):
    panels: tuple[Panel, ...]
    origin: str  # This says in words where the coefficients come from.
    heading: str = ""  # This says what several panels have in common.


@dataclass(frozen=True, eq=False)
class Study:
    """A subject's coefficients, ready to draw: one panel, or two that share their domain."""

    subject: Subject
    find: Callable[[Subject], Work[Found]]  # This finds the panels of another plane.
    panels: tuple[Panel, ...]
    origin: str
    heading: str
    dark_and_bright: tuple[float, float]  # The colours of the magnitudes run between these two.
    threshold_range: tuple[float, float]
    usual_threshold: float


def studying(viewer: ViewerModel, layer: Image, wavelet: str | None = None, levels: int | None = None) -> Work[Study]:
    """Read the layers and check the options now; the work that is returned touches no layer."""
    subject = Subject.of(viewer, layer)
    Settings(frame="wavelet", wavelet=wavelet or subject.wavelet, levels=levels)
    subject.domain(levels)
    return _study(subject, partial(_own_coefficients, wavelet=wavelet, levels=levels))


def studying_weights(
    viewer: ViewerModel, layer: Image, mask: Layer | None, settings: Settings | None, options: dict[str, Any]
) -> Work[Study]:
    """Like `studying`, for what uniform and scale weights each make of the plane on show."""
    subject, panel = Subject.of(viewer, layer, settings), panel_settings(settings, options)
    subject.domain()
    marks = None if mask is None else Marks.of(mask, subject.source)
    pair = {title: replace(panel[name], channel_axis=0, axes=None) for name, title in _PAIR.items()}
    return _study(subject, partial(_both_weightings, mask=marks, pair=pair))


def studying_again(viewer: ViewerModel, study: Study) -> Work[Study] | None:
    """The same study of the plane that the sliders now show; None if that is the same."""
    subject = as_shown(viewer, study.subject)
    return None if subject.plane == study.subject.plane else _study(subject, study.find)


def as_shown(viewer: ViewerModel, subject: Subject) -> Subject:
    """A subject at the position of the sliders, unless its layer has been removed or has changed its shape."""
    layer = find_layer(viewer.layers, subject.source.link.identity)
    if layer is None or tuple(layer.data.shape[: layer.ndim]) != subject.source.layer_shape:
        return subject
    return replace(subject, position=nearest_sample(layer, viewer.dims.point))


def _own_coefficients(subject: Subject, wavelet: str | None, levels: int | None) -> Work[Found]:
    analysis = yield from subject.analysing(wavelet, levels)
    is_solvers = subject.is_solvers and wavelet is None and levels is None
    title = ("The solver's" if is_solvers else "The data's") + f" {analysis.wavelet} wavelet coefficients"
    panel = Panel(title, analysis, (yield from subject.reading(subject.source)))
    return Found((panel,), subject.origin(analysis.wavelet, is_solvers))


def _both_weightings(subject: Subject, mask: Marks | None, pair: dict[str, Settings]) -> Work[Found]:
    bands, first = (yield from subject.reading(subject.source)), next(iter(pair.values()))
    marked = None if mask is None else (yield from load(mask.read(subject.window), mask.link.name))
    missing = pose(bands, None if marked is None else subject.layout.plane(marked, subject.plane)).missing
    given, remark = f"{100 * (1 - missing.mean()):.3g}% of the samples" if missing.any() else "noisy data", ""
    if not missing.any() and keeps_samples(first):
        missing = random_mask(bands.shape[1:], _PAPERS_SHARE)[None]
        given, remark = (
            f"random {_PAPERS_SHARE:.0%} of the samples",
            " It has no gaps, so samples were left out at random.",
        )
    panels = []
    for number, (title, settings) in enumerate(pair.items()):
        for progress in iterate(bands, missing, settings=settings):
            yield Step((number + progress.fraction) / len(pair), title)
        result: Any = progress.result
        domain = Domain(bands.shape[1:], result.weights.shape, result.levels)
        analysis = yield from solvers_analysis(domain, settings.wavelet, result.coefficients, result.weights)
        panels.append(Panel(title + ("" if result.converged else " (not converged)"), analysis, result.data))
    heading = f"The same {given}, restored twice with {first.wavelet} wavelets"
    return Found(tuple(panels), f"Two restorations of {subject}.{remark}", heading)


def _study(subject: Subject, find: Callable[[Subject], Work[Found]]) -> Work[Study]:
    panels, origin, heading = yield from find(subject)
    yield Step(1, "Drawing")
    for panel in panels:
        panel.analysis.with_parent  # noqa: B018  # It is found now, and not later on the GUI thread.
    magnitudes = panels[-1].analysis.magnitudes
    largest = float(magnitudes.max()) or 1.0
    least = largest / 10**_DECADES
    sample = magnitudes.ravel()[:: magnitudes.size // _QUANTILE_SAMPLES | 1]
    quantiles = np.quantile(sample, [0.5, 1 - _SIGNIFICANT_SHARE[magnitudes.ndim], _BRIGHTEST_QUANTILE])
    median, usual, bright = np.maximum(quantiles, [least, _LEAST_SIGNIFICANT * largest, 10 * least]).tolist()
    dark = float(np.clip(median, bright / 10**_SHOWN_DECADES, bright / 10))
    return Study(subject, find, panels, origin, heading, (dark, bright), (least, largest), usual)
