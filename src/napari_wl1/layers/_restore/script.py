"""A Python script that repeats a reconstruction."""

from collections.abc import Sequence
from os import fspath
from textwrap import indent
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from ...core._settings.settings import Settings, changed_options
from .._base.arrays import central_window, needs_loading, sliceable
from .._base.records import linked, record_of, settings_of
from .._base.snapshot import full_resolution

_HEADER = """\
import napari
import napari.components
import npe2

from napari_wl1 import layers

viewer = napari.current_viewer()
if viewer is None:  # Outside napari, work without a window.
    npe2.PluginManager.instance().discover()
    viewer = napari.components.ViewerModel()
"""
_MAKERS = {"mask": "add_mask", "gaps": "add_gaps", "noisy": "add_noisy"}


class Call(NamedTuple):
    """Images that are restored in one go, each with its mask."""

    pairs: Sequence[tuple[Image, Layer | None]]
    settings: Settings


def script(layers: Sequence[Layer], calls: Sequence[Call], region: Layer | None = None, store: Any = None) -> str:
    """Source code that adds the same reconstructions to a viewer."""
    steps: list[str] = []
    for layer in dict.fromkeys([*(layer for call in calls for pair in call.pairs for layer in pair), region]):
        if layer is not None:
            _provide(layers, layer, steps)
    more = {} if store is None else {"store": fspath(store)}
    return "\n".join([_HEADER, *steps, "", *(f"output = {_reconstruction(call, region, more)}" for call in calls), ""])


def _provide(layers: Sequence[Layer], layer: Layer, steps: list[str]) -> None:
    """Append the steps that make a layer where the viewer lacks it, after those for the layers that it needs."""
    inputs = [linked(layers, layer, role) for role in ("source", "mask", "region")]
    recipe = _recipe(layer, *inputs)
    if recipe is None:
        message = f"Add the layer {layer.name!r} first. It was made or changed in memory; save it to use it elsewhere."
        recipe = f"raise LookupError({message!r})"
    else:
        for needed in inputs:
            if needed is not None:
                _provide(layers, needed, steps)
        recipe = f"{recipe}.name = {layer.name!r}"
    step = f"if {layer.name!r} not in viewer.layers:\n{indent(recipe, '    ')}"
    if step not in steps:
        steps.append(step)


def _recipe(layer: Layer, source: Layer | None, mask: Layer | None, region: Layer | None) -> str | None:
    """An expression that makes the layer, if one is known."""
    record, origin = record_of(layer), layer.source
    kind, inputs = record.get("kind"), {"source": source, "mask": mask, "region": region}
    if source is not None and all(inputs[role] is not None for role in inputs if role in record):
        if kind in _MAKERS and "options" in record:
            return _call(_MAKERS[kind], [source], record["options"])
        if kind == "damaged":
            return _call("add_mask", [source], record["options"] | {"damaged": True}) + "\nviewer.layers[-1]"
        if record.get("finished") and "together_with" not in record and (settings := settings_of(layer)) is not None:
            return _reconstruction(Call([(source, mask)], settings), region, {})
    if origin.sample is not None:
        return _reopening(layer, "open_sample", origin.sample, {})
    if origin.path is not None:
        keywords = {"plugin": origin.reader_plugin, "layer_type": type(layer).__name__.lower()}
        return _reopening(layer, "open", [origin.path], keywords)
    return None


def _reopening(layer: Layer, method: str, arguments: Sequence[str], keywords: dict[str, Any]) -> str | None:
    """An expression that opens a layer again. The file is read now, to find which of its layers or channels it is."""
    try:
        opened = getattr(ViewerModel(), method)(*arguments, **keywords)
    except Exception:  # A reader may raise anything for a file that has gone or changed.
        return None
    listed = ", ".join([*map(repr, arguments), *(f"{name}={value!r}" for name, value in keywords.items())])
    if not isinstance(layer, Image | Labels):
        return f"viewer.{method}({listed})[0]"
    own = sliceable(full_resolution(layer))
    for number, candidate in enumerate(opened):
        if type(candidate) is not type(layer):
            continue
        whole, finest = sliceable(full_resolution(candidate)), "[0]" * candidate.multiscale
        if _is_same(whole, own) and candidate.ndim == layer.ndim:
            return f"viewer.{method}({listed})[{number}]"
        for axis, size in enumerate(whole.shape):
            for channel in range(size) if whole.shape[:axis] + whole.shape[axis + 1 :] == own.shape else ():
                if _is_same(whole[(slice(None),) * axis + (channel,)], own):
                    part = f"napari.components.ViewerModel().{method}({listed})[{number}].data{finest}"
                    return f"viewer.add_image({part}[{':, ' * axis}{channel}], rgb={layer.rgb})"
    return None


def _is_same(first: Any, second: Any) -> bool:
    """Whether two arrays hold the same values. Of lazy ones, only the middle is compared."""
    if first.shape != second.shape:
        return False
    if needs_loading(first) or needs_loading(second):
        window = central_window(first.shape, (first.ndim - 2, first.ndim - 1))
        first, second = first[window], second[window]
    return np.array_equal(first, second, equal_nan=True)


def _reconstruction(call: Call, region: Layer | None, more: dict[str, Any]) -> str:
    images, masks = map(list, zip(*call.pairs, strict=True))
    options = changed_options(call.settings) | more | ({} if region is None else {"region": region})
    options.setdefault("axes", "series")
    if len(call.settings.axes or ()) < images[0].ndim:
        options.setdefault("channel_axis", None)  # Otherwise an axis of separate planes could be taken for bands.
    inputs = [one if len(images) > 1 else one[0] for one in (images, masks) if any(one)]
    return _call("add_reconstruction", inputs, options)


def _call(function: str, inputs: list[Any], options: dict[str, Any]) -> str:
    def literal(value: Any) -> str:
        if isinstance(value, Layer):
            return f"viewer.layers[{value.name!r}]"
        if isinstance(value, list):
            return f"[{', '.join(map(literal, value))}]"
        if isinstance(value, float) and not np.isfinite(value):
            return f"float('{value}')"
        return repr(value.tolist() if isinstance(value, np.ndarray) else value)

    arguments = ["viewer", *map(literal, inputs), *(f"{name}={literal(value)}" for name, value in options.items())]
    return f"layers.{function}({', '.join(arguments)})"
