"""The paper's panel of weightings, as layers in napari's grid."""

from collections.abc import Generator
from typing import Any
from weakref import WeakSet

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer, Points
from napari.utils.theme import get_theme

from ...core._contract.steps import finish
from ...core._scores.compare import Comparison, caption, comparing, panel_settings, table
from ...core._settings.settings import Settings
from .._base.arrays import Work, load
from .._base.levels import with_levels
from .._base.records import VIEW, clean_reference
from .._base.snapshot import Snapshot
from .._restore.reconstruction import finished_layer
from .._restore.request import Outcome, Request
from .._workarounds import fit_view, guard_redraws

COMPARISON = "wl1_comparison"
_SCORES = {"role": "scores"}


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

    Other layers are hidden. See `napari_wl1.compare` for the weightings, the scores and the options.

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
        The result with the least error. Every result has the whole table in ``metadata["wl1_comparison"]``.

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
    return finish(showing_comparison(viewer, request, finish(work), image if reference is None else reference))


def prepare(
    image: Image, mask: Layer | None, reference: Image | None, settings: Settings | None, options: dict[str, Any]
) -> tuple[Request, Work[Comparison]]:
    """Read and check the layers now; the work that is returned touches none."""
    request = Request.of(image, mask, panel_settings(settings, options)["reweighted"])
    truth = None if reference is None else Snapshot.of(reference)
    if truth is not None:
        truth.require_shape_of(request.source)
    if reference is image and mask is None:
        raise ValueError(f"'{request.source.name}' cannot be its own reference unless a mask hides some of it.")
    return request, _comparing(request, truth)


def showing_comparison(
    viewer: ViewerModel, request: Request, comparison: Comparison, original: Layer
) -> Generator[None, None, Image]:
    """Fill the grid with `original`, the results and the table, pausing after each layer, and give the best result."""
    grid, results = viewer.canvas.grid, []
    grid.enabled = False
    guard_redraws(viewer)
    for trial in comparison:
        picture = with_levels(request.source.with_alpha(trial.result.data), request.source)
        result = finished_layer(request, Outcome(trial.result, picture))
        result.name, result.metadata[COMPARISON] = trial.name, comparison
        results.append(viewer.add_layer(result))
        yield
    with viewer.layers.batched_update():
        for layer in list(viewer.layers):
            layer.visible = layer is original or layer in results
            if layer.metadata.get(VIEW) == _SCORES:
                viewer.layers.remove(layer)
        scores = viewer.add_layer(_table_layer(comparison, results[0], get_theme(viewer.theme).text.as_hex("long")))
        for layer in (original, *results):
            layer.name_overlay.visible, layer.name_overlay.font_size = True, 9
    grid.stride, grid.shape, grid.enabled = 1, (-1, -1), True
    fit_view(viewer, results)
    best = results[int(np.argmin([trial.rmse for trial in comparison]))]
    viewer.layers.selection.active = best
    _tidy_after_grid(viewer, WeakSet([original, *results, scores]))
    return best


def _tidy_after_grid(viewer: ViewerModel, cells: "WeakSet[Layer]") -> None:
    """Once the grid is off, the cells' names and the table would pile up on one picture: leave the selected one."""

    def tidy() -> None:
        viewer.canvas.grid.events.enabled.disconnect(tidy)
        selected = viewer.layers.selection.active
        for layer in cells:
            layer.name_overlay.visible = False
            if VIEW in layer.metadata or (selected in cells and VIEW not in selected.metadata):
                layer.visible = layer is selected

    viewer.canvas.grid.events.enabled.connect(tidy)


def _comparing(request: Request, truth: Snapshot | None) -> Work[Comparison]:
    data, missing = yield from request.arrays()
    reference = None if truth is None else (yield from load(truth.data, truth.name))
    return (yield from comparing(data, missing, reference, request.settings, {}))


def _table_layer(comparison: Comparison, like: Image, ink: str) -> Points:
    """The table as text in the grid's last cell. The names come last, so that the numbers line up."""
    lines = ["  ".join([*scores, name]) for name, *scores in table(comparison)]
    (top, left), (bottom, right) = like.extent.world[:, -2:]
    side = max(bottom - top, right - left)
    text = "\n".join([*lines, caption(comparison).replace(" *", "\n*")])
    layer = Points(
        np.zeros((1, 2)),
        name="scores",
        metadata={VIEW: dict(_SCORES)},
        size=1,
        face_color="transparent",
        border_color="transparent",
        text={"string": [text], "color": ink, "size": 5.3, "anchor": "lower_left"},
        scale=abs(like.scale[-2:]),
        translate=((top + bottom - 0.7 * side) / 2, (left + right - side) / 2),
        units=like.units[-2:],
        axis_labels=like.axis_labels[-2:],
    )
    layer.editable = False
    return layer
