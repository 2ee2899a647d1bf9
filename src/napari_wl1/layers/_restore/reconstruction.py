"""Reconstructions as layers."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...core._contract.options import keeps_samples
from ...core._contract.steps import finish
from ...core._settings.record import to_record
from ...core._settings.settings import Settings, resolve
from .._base.records import RECORD, RESULT, make_record
from .request import Outcome, Request, count_missing


def add_reconstruction(
    viewer: ViewerModel,
    image: Image,
    mask: Layer | None = None,
    *,
    region: Layer | None = None,
    store: str | PathLike[str] | None = None,
    settings: Settings | None = None,
    **options: Any,
) -> Image:
    """Restore an Image layer, and add the result as a layer that overlays it.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    image : Image
        Its NaN, infinite and masked samples are missing.
    mask : Labels, Shapes or Image, optional
        Non-zero, or inside a shape, where more samples are missing.
    region : Labels, Shapes or Image, optional
        Change only these samples.
    store : path, optional
        Stream the result to this Zarr store, for data larger than memory. An interrupted run resumes.
    settings : Settings, optional
        Stored options; keywords override them.
    **options
        Any field of `Settings`. Give ``sigma="auto"`` to denoise. `channel_axis` and `axes` are guessed from the layer.

    Returns
    -------
    Image
        ``metadata["wl1"]`` records the settings, and ``metadata["wl1_result"]`` is the `Reconstruction`.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> image = viewer.add_image(np.array([[2.0, 2.0], [np.nan, 2.0]]), name="scan")
    >>> add_reconstruction(viewer, image).name
    'scan restored'
    """
    request = Request.of(image, mask, resolve(settings, options), region=region, store=store)
    if keeps_samples(request.settings) and count_missing(request.source, request.mask, request.region) == 0:
        warnings.warn('Nothing is missing, so nothing changes. Give a mask, or sigma="auto" to denoise.', stacklevel=2)
    return viewer.add_layer(finished_layer(request, finish(request.run())))


def unfinished_layer(request: Request, picture: Any, suffix: str = "restored") -> Image:
    """A layer for the estimate so far."""
    layer = request.source.image(picture, suffix, _record(request) | {"finished": False})
    if request.settings.channel_axis is not None and not request.source.rgb:
        layer.metadata["channel_axis"] = request.settings.channel_axis
    return layer


def finished_layer(request: Request, outcome: Outcome, live: Image | None = None) -> Image:
    """The layer for a finished reconstruction: `live` brought up to date, or a new one."""
    result = outcome.result
    layer = unfinished_layer(request, outcome.picture) if live is None else live
    layer.metadata[RESULT] = result
    layer.metadata[RECORD] = _record(replace(request, settings=result.settings)) | {
        "finished": True,
        "converged": bool(result.converged),
        "iterations": int(result.iterations),
        "sigma": np.asarray(result.sigma).tolist(),
        "estimated_rmse": result.estimated_rmse,
        "blend": result.blend,
    }
    if live is not None:
        layer.data = outcome.picture
    return layer


def _record(request: Request) -> dict[str, Any]:
    marks = {"mask": request.mask, "region": request.region}
    links = {"source": request.source.link} | {role: mark.link for role, mark in marks.items() if mark}
    return make_record("reconstruction", links) | to_record(request.settings)
