"""Reconstructions as layers."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from os.path import abspath
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer

from ...core._contract.options import keeps_samples
from ...core._contract.steps import finish
from ...core._settings.record import to_record
from ...core._settings.settings import Settings, resolve
from .._base.axes import guess_axes
from .._base.records import RECORD, RESULT, Link, make_record, record_of
from .._base.snapshot import Snapshot
from .._base.stacking import add_version
from .request import Outcome, Request, count_missing
from .together import grouped, restoring
from .wording import result_name


def add_reconstruction(
    viewer: ViewerModel,
    image: Image | Sequence[Image],
    mask: Layer | Sequence[Layer | None] | None = None,
    *,
    region: Layer | None = None,
    store: str | PathLike[str] | None = None,
    settings: Settings | None = None,
    **options: Any,
) -> Any:
    """Restore an Image layer, and add the result as a layer that overlays it.

    Parameters
    ----------
    viewer : napari.Viewer or napari.components.ViewerModel
    image : Image, or a list of them
        Its NaN, infinite and masked samples are missing. Layers on one grid are restored together, as bands.
    mask : Labels, Shapes or Image, optional
        Non-zero, or inside a shape, where more samples are missing. For a list of images it may be a list too.
    region : Labels, Shapes or Image, optional
        Change only these samples.
    store : path, optional
        Stream the result to this Zarr store, for data larger than memory. An interrupted run resumes.
    settings : Settings, optional
        Stored options; keywords override them.
    **options
        Any field of `Settings`. Give ``sigma="auto"`` to denoise. `channel_axis` and `axes` are guessed from the layer.
        To have no bands at all, give `axes` and ``channel_axis=None``. With ``axes="series"`` the automatic method
        tests how the planes of a stack best help each other, as it does for an array whose axes are not named.

    Returns
    -------
    Image, or a list of them
        ``metadata["wl1"]`` records the settings, and ``metadata["wl1_result"]`` is the `Reconstruction`.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> image = viewer.add_image(np.array([[2.0, 2.0], [np.nan, 2.0]]), name="scan")
    >>> add_reconstruction(viewer, image).name
    'scan restored'
    """
    images: list[Any] = list(image) if isinstance(image, list | tuple) else [image]
    masks = list(mask) if isinstance(mask, list | tuple) else [mask] * len(images)
    if not images or len(masks) != len(images):
        raise ValueError(f"Give at least one image, and one mask or one for each; not {len(images)} and {len(masks)}.")
    requests = [_request(viewer, *pair, region, store, settings, options) for pair in zip(images, masks, strict=True)]
    if keeps_samples(requests[0].settings) and all(
        count_missing(one.source, one.mask, one.region) == 0 for one in requests
    ):
        warnings.warn('Nothing is missing, so nothing changes. Give a mask, or sigma="auto" to denoise.', stacklevel=2)
    outputs = show_results(viewer, requests, finish(restoring(requests)))
    return outputs if isinstance(image, list | tuple) else outputs[0]


def _request(
    viewer: ViewerModel, image: Image, mask: Any, region: Any, store: Any, settings: Any, options: dict[str, Any]
) -> Request:
    is_series = isinstance(options.get("axes"), str) and options["axes"] == "series"
    chosen = resolve(settings, options | {"axes": None} if is_series else options)
    Snapshot.of(image)  # This refuses other kinds of layer.
    axes = guess_axes(image, viewer)
    if options.get("axes") is not None and options.get("channel_axis", 0) is None and not image.rgb:
        axes = axes._replace(bands=None)
    if is_series:
        bands = axes.bands if chosen.channel_axis is None else chosen.channel_axis % image.data.ndim
        chosen = replace(chosen, axes=tuple(axis for axis in range(image.ndim) if axis != bands))
    request = Request.of(image, mask, chosen, region=region, store=store, axes=axes)
    return request.as_series() if is_series else request


def show_results(
    viewer: ViewerModel, requests: Sequence[Request], outcomes: Sequence[Outcome], live: Image | None = None
) -> list[Image]:
    """Add a layer for each outcome, or bring `live` up to date with the only one."""
    outputs = [finished_layer(request, outcome, live) for request, outcome in zip(requests, outcomes, strict=True)]
    for group in grouped(requests):
        for number in group if len(group) > 1 else ():
            outputs[number].metadata[RECORD]["together_with"] = [requests[n].source.name for n in group if n != number]
    for stale in [layer for layer in viewer.layers if _was_overwritten(layer, requests[0])]:
        viewer.layers.remove(stale)
    return outputs if live is not None else [add_version(viewer, output) for output in outputs]


def unfinished_layer(request: Request, picture: Any, name: str | None = None) -> Image:
    """A layer for the estimate so far."""
    name = name or result_name(request.source, request.settings)
    return request.source.image(picture, "", _record(request) | {"finished": False}, name=name)


def finished_layer(request: Request, outcome: Outcome, live: Image | None = None) -> Image:
    """The layer for a finished reconstruction: `live` brought up to date, or a new one."""
    result, planned = outcome.result, result_name(request.source, request.settings)
    request = replace(request, settings=result.settings)
    layer = unfinished_layer(request, outcome.picture) if live is None else live
    layer.metadata[RESULT], table = result, layer.metadata.get("table")  # A table says how its file was read.
    layer.metadata[RECORD] = _record(request) | {
        "finished": True,
        "converged": bool(result.converged),
        "iterations": int(result.iterations),
        "sigma": np.asarray(result.sigma).tolist(),
        "estimated_rmse": result.estimated_rmse,
        "blend": result.blend,
        "findings": [*(table.findings() if hasattr(table, "findings") else ()), *result.findings],
    }
    if live is not None:
        layer.data = outcome.picture
        if layer.name.startswith(planned) and planned != (name := result_name(request.source, request.settings)):
            layer.name = name  # Whether to denoise was decided only once the data had been read.
    return layer


def _was_overwritten(layer: Layer, request: Request) -> bool:
    """Whether a layer is an earlier result that would now show the new content of its store."""
    is_input = Link.to(layer).identity == request.source.link.identity
    return request.overwrite and not is_input and record_of(layer).get("store") == _record(request).get("store", "")


def _record(request: Request) -> dict[str, Any]:
    marks = {"mask": request.mask, "region": request.region}
    links = {"source": request.source.link} | {role: mark.link for role, mark in marks.items() if mark}
    stored = {} if request.store is None else {"store": abspath(request.store)}
    return make_record("reconstruction", links, **stored) | to_record(request.settings)
