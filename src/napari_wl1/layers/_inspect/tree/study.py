"""All that the views of a subject need and that takes time to find, prepared off the GUI thread."""

from dataclasses import dataclass, replace

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ....core._contract.steps import Step
from ....core._scores.metrics import value_range
from ....core._settings.settings import Settings
from ....core._trees.analysis import Analysis
from ..._base.arrays import Work
from ..._base.records import VIEW, find_layer
from .board import Board
from .subject import Subject, nearest_sample

MOST_NODES = 2000
_DECADES = 5  # Magnitudes are told apart down to this many decades below the largest.
_SHOWN_DECADES = 3  # This many decades lie between black and white.
_WHITE_QUANTILE = 0.999
_SIGNIFICANT_SHARE = {1: 0.08, 2: 0.04, 3: 0.02}  # The default threshold passes these shares, by dimension.
_LEAST_SIGNIFICANT = 2e-3  # The default threshold is at least this share of the largest, to clear rounding errors.
_QUANTILE_SAMPLES = 2**18
_CURVE_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Study:
    """A subject's coefficients, ready to draw."""

    board: Board
    options: tuple[str | None, int | None]  # These are the wavelet and the levels that were asked for.
    analysis: Analysis
    origin: str  # This says in words where the coefficients come from.
    log_magnitudes: np.ndarray  # This and `log_weights` are laid out as pictures.
    log_weights: np.ndarray
    weight_ranges: dict[tuple[int, str], tuple[float, float]]  # The keys are each subband's level and key.
    black_and_white: tuple[float, float]  # These two magnitudes are shown as black and as white.
    threshold_range: tuple[float, float]
    usual_threshold: float
    ranked: np.ndarray
    curve: np.ndarray | None  # A signal has rows of (sample, value) here.


def studying(viewer: ViewerModel, layer: Image, wavelet: str | None = None, levels: int | None = None) -> Work[Study]:
    """Read the layers and check the options now; the work that is returned touches no layer."""
    subject = Subject.of(viewer, layer)
    Settings(frame="wavelet", wavelet=wavelet or subject.wavelet, levels=levels)
    others = [other for other in viewer.layers if other.visible and other is not layer and VIEW not in other.metadata]
    board = Board.beside(subject, subject.domain(levels), [other.extent.world for other in others])
    return _study(board, wavelet, levels)


def studying_again(viewer: ViewerModel, study: Study) -> Work[Study] | None:
    """The same study of the plane that the sliders now show; None if that is the same, or the layer has changed."""
    before = study.board.subject
    layer = find_layer(viewer.layers, before.source.link.identity)
    if layer is None or tuple(layer.data.shape[: layer.ndim]) != before.source.layer_shape:
        return None
    subject = replace(before, position=nearest_sample(layer, viewer.dims.point))
    return None if subject.plane == before.plane else _study(replace(study.board, subject=subject), *study.options)


def _study(board: Board, wavelet: str | None, levels: int | None) -> Work[Study]:
    subject = board.subject
    analysis = yield from subject.analysing(wavelet, levels)
    yield Step(0.9, "Drawing")
    magnitudes = analysis.magnitudes
    largest = float(magnitudes.max()) or 1.0
    least = largest / 10**_DECADES
    sample = magnitudes.ravel()[:: magnitudes.size // _QUANTILE_SAMPLES | 1]
    quantiles = np.quantile(sample, [0.5, 1 - _SIGNIFICANT_SHARE[magnitudes.ndim], _WHITE_QUANTILE])
    median, usual, white = np.maximum(quantiles, [least, _LEAST_SIGNIFICANT * largest, 10 * least]).tolist()
    analysis.classes(usual)  # This finds the parents' magnitudes now, and not later on the GUI thread.
    return Study(
        board=board,
        options=(wavelet, levels),
        analysis=analysis,
        origin=subject.origin(analysis, subject.is_solvers and wavelet is None and levels is None),
        log_magnitudes=_logarithm(board.picture(magnitudes), least),
        log_weights=_logarithm(board.picture(analysis.weights), analysis.weights[analysis.weights > 0].min()),
        weight_ranges={
            (s.level, s.key): value_range(analysis.weights[s.slices]) for s in analysis.domain.pyramid.subbands
        },
        black_and_white=(np.clip(median, white / 10**_SHOWN_DECADES, white / 10), white),
        threshold_range=(least, largest),
        usual_threshold=usual,
        ranked=analysis.ranked(MOST_NODES),
        curve=(yield from _curve(subject)) if board.is_signal else None,
    )


def _logarithm(values: np.ndarray, least: float) -> np.ndarray:
    return np.log10(np.maximum(values, least)).astype(np.float32, copy=False)


def _curve(subject: Subject) -> Work[np.ndarray]:
    """The first band's observed samples, thinned out."""
    band = (yield from subject.reading(subject.source))[0]
    values = np.ma.filled((abs(band) if np.iscomplexobj(band) else band).astype(float), np.nan)
    observed = np.flatnonzero(np.isfinite(values))
    observed = observed[:: len(observed) // _CURVE_POINTS + 1]
    return np.transpose([observed, values[observed]])
