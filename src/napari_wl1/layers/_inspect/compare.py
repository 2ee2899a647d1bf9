"""The paper's panel of weightings beside the input and the automatic method, as layers in napari's grid."""

from collections.abc import Generator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...core._contract.steps import finish
from ...core._scores.compare import Comparison, all_trials, caption, comparing, panel_settings, table
from ...core._settings.settings import Settings
from .._base.arrays import Work, load
from .._base.axes import is_signal
from .._base.companion import accompany
from .._base.levels import with_levels
from .._base.records import VIEW, Link, clean_reference, find_layer, make_record
from .._base.snapshot import Snapshot, nan_filled
from .._restore.reconstruction import finished_layer
from .._restore.request import Outcome, Request
from .._workarounds import fit_view, guard_redraws
from .poster import Poster, role_of, world_box
from .sheet import Rect, Sheet

COMPARISON = "wl1_comparison"
_SCORES, _INPUT = "scores", "input"  # These are the roles of the two cells that are no results.
_HIDDEN = "wl1_hidden_by_comparison"  # This key marks a layer that was visible before.
_TILE = (200, 215)  # The table of scores is drawn on a sheet of this width and height.


class Compared(NamedTuple):
    """A finished comparison."""

    comparison: Comparison
    damaged: np.ndarray | None  # This is the input with NaN where a mask hides it; None if no mask does.


def add_comparison(
    viewer: ViewerModel,
    image: Image,
    mask: Layer | None = None,
    *,
    reference: Image | None = None,
    settings: Settings | None = None,
    **options: Any,
) -> Image:
    """Restore a layer with each of the paper's seven weightings, and show the results and their scores in the grid.

    The damaged input and the automatic method's result are shown too, and other layers are hidden. A signal's results
    are curves in its plot instead. See `napari_wl1.compare` for the weightings, the scores and the options.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    image : Image
    mask : Labels, Shapes or Image, optional
    reference : Image, optional
        The truth. By default the clean layer, if the damage was simulated; failing that, hidden samples are scored.

    Returns
    -------
    Image
        The weighting with the least error. Every result has the whole table in ``metadata["wl1_comparison"]``.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> signal = viewer.add_image(np.where(np.arange(64) % 3, np.nan, np.arange(64.0))[None])
    >>> best = add_comparison(viewer, signal, reweightings=1)
    >>> len(best.metadata["wl1_comparison"].trials)
    7
    """
    if reference is None:
        reference = clean_reference(viewer.layers, image, mask)
    request, work = prepare(image, mask, reference, settings, options)
    return finish(showing_comparison(viewer, request, finish(work), reference))


def prepare(
    image: Image, mask: Layer | None, reference: Image | None, settings: Settings | None, options: dict[str, Any]
) -> tuple[Request, Work[Compared]]:
    """Read and check the layers now; the work that is returned touches none."""
    request = Request.of(image, mask, panel_settings(settings, options)["reweighted"])
    truth = None if reference is None else Snapshot.of(reference)
    if truth is not None:
        truth.require_shape_of(request.source)
    if reference is image and mask is None:
        raise ValueError(f"'{request.source.name}' cannot be its own reference unless a mask hides some of it.")
    return request, _comparing(request, truth)


def showing_comparison(
    viewer: ViewerModel, request: Request, compared: Compared, reference: Layer | None
) -> Generator[None, None, Image]:
    """Add the input, the results and the table, pausing after each layer, and give the best weighting's result."""
    comparison, layers, results = compared.comparison, viewer.layers, []
    viewer.canvas.grid.enabled = False
    guard_redraws(viewer)
    accompany(viewer)
    for layer in [layer for layer in layers if role_of(layer) in (_SCORES, _INPUT)]:
        layers.remove(layer)
    given = find_layer(layers, request.source.link.identity)
    if compared.damaged is not None:
        given = viewer.add_layer(_input_layer(request.source, compared.damaged))
    for trial in all_trials(comparison):
        picture = with_levels(request.source.with_alpha(trial.result.data), request.source)
        result = finished_layer(request, Outcome(trial.result, picture))
        result.name, result.metadata[COMPARISON] = trial.name, comparison
        results.append(viewer.add_layer(result))
        yield
    cells = [layer for layer in layers if layer in (reference, given, *results)]
    _show_only(viewer, list(layers), cells)
    if not is_signal(results[0]):
        _fill_grid(viewer, comparison, cells, results[0])
    errors = [trial.rmse for trial in all_trials(comparison)]
    layers.selection.active = results[int(np.argmin(errors))]
    return results[int(np.argmin(errors[: len(comparison.trials)]))]


def is_compared(layer: Layer) -> bool:
    """Whether a comparison added this layer."""
    return COMPARISON in layer.metadata or role_of(layer) in (_SCORES, _INPUT)


def remove_comparison(viewer: ViewerModel) -> None:
    """Take the layers of all comparisons away, and show again those that they hid."""
    layers = viewer.layers
    layers.selection.clear()
    viewer.canvas.grid.enabled = False
    with layers.batched_update():
        for layer in reversed(list(layers)):
            if is_compared(layer):
                layers.remove(layer)
            elif layer.metadata.pop(_HIDDEN, False):
                layer.visible = True
    layers.selection.active = next((one for one in reversed(layers) if one.visible and isinstance(one, Image)), None)
    viewer.fit_to_view()


def _comparing(request: Request, truth: Snapshot | None) -> Work[Compared]:
    data, missing = yield from request.arrays()
    reference = None if truth is None else (yield from load(truth.data, truth.name))
    comparison = yield from comparing(data, missing, reference, request.settings, {}, automatic=True)
    return Compared(comparison, None if missing is None else np.where(missing, np.nan, nan_filled(data)))


def _show_only(viewer: ViewerModel, among: list[Layer], shown: list[Layer]) -> None:
    with viewer.layers.batched_update():
        for layer in among:
            if layer.visible and layer not in shown:
                layer.metadata[_HIDDEN] = True
            layer.visible = layer in shown


def _input_layer(source: Snapshot, damaged: np.ndarray) -> Image:
    picture, record = with_levels(source.with_alpha(damaged), source), make_record(_INPUT, {"source": source.link})
    layer = source.image(picture, "", record, name="damaged input")
    layer.metadata[VIEW] = {"role": _INPUT}
    return layer


def _fill_grid(viewer: ViewerModel, comparison: Comparison, cells: list[Layer], like: Image) -> None:
    """Name each cell, and put the table in one more."""
    grid = viewer.canvas.grid

    def room(shown: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """All of the cell that is in sight when the picture fills it."""
        low, high = world_box(viewer, [like], shown)
        cell = np.maximum(viewer.canvas.viewbox_size(viewer.layers), 1)
        half = cell * max((high - low) / cell) / 2
        return (low + high) / 2 - half, (low + high) / 2 + half

    poster = Poster(viewer, "scores", _SCORES, partial(_score_sheet, viewer, comparison), room)
    for layer in cells:
        layer.name_overlay.visible, layer.name_overlay.font_size = True, 7
    grid.stride, grid.shape, grid.enabled = 1, (-1, -1), True
    poster.move()  # The size of a cell is known only now.
    fit_view(viewer, [like])
    _tidy_after_grid(viewer, [Link.to(layer) for layer in (*cells, poster.layer)])


def _tidy_after_grid(viewer: ViewerModel, links: list[Link]) -> None:
    """Once the grid is off, the cells' names and the table would pile up on one picture: leave the selected one."""

    def tidy() -> None:
        viewer.canvas.grid.events.enabled.disconnect(tidy)
        cells = list(filter(None, (find_layer(viewer.layers, link.identity) for link in links)))
        selected = viewer.layers.selection.active
        pictures = [layer for layer in cells if role_of(layer) != _SCORES]
        _show_only(viewer, cells, [selected] if selected in pictures else pictures)
        for layer in cells:
            layer.name_overlay.visible = False

    viewer.canvas.grid.events.enabled.connect(tidy)


def _score_sheet(viewer: ViewerModel, comparison: Comparison) -> Sheet:
    """Each method's PSNR, with the best in bold. The widget's table has the other scores."""
    sheet, trials = Sheet(*_TILE, viewer.theme), all_trials(comparison)
    least, rows = min(trial.rmse for trial in trials), Rect(4, 2, sheet.width - 8, 18)
    sheet.write(rows.at(1, 0.5), "PSNR in dB", sheet.faded(0.75), anchor="rm")
    for number, (trial, (name, score, *_)) in enumerate(zip(trials, table(comparison)[1:], strict=True), 1):
        sheet.write(rows.at(0, number + 0.5), name, size=14, bold=trial.rmse == least)
        sheet.write(rows.at(1, number + 0.5), score, size=14, anchor="rm", bold=trial.rmse == least)
    for number, sentence in enumerate(caption(comparison).removesuffix(".").split(". ")):
        sheet.write(rows.at(0, len(trials) + 1.7 + 0.8 * number), f"{sentence}.", sheet.faded(0.75), 11)
    return sheet
