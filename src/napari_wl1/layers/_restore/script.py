"""A Python script that repeats a reconstruction."""

from collections.abc import Sequence
from os import fspath
from textwrap import indent
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ...core._settings.settings import Settings, changed_options
from .._base.records import linked, record_of, settings_of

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


def script(
    layers: Sequence[Layer],
    image: Image,
    settings: Settings,
    mask: Layer | None = None,
    region: Layer | None = None,
    store: Any = None,
) -> str:
    """Source code that adds the same reconstruction to a viewer."""
    steps: list[str] = []
    for layer in (image, mask, region):
        if layer is not None:
            _provide(layers, layer, steps)
    call = _reconstruction(image, mask, region, settings, {} if store is None else {"store": fspath(store)})
    return "\n".join([_HEADER, *steps, "", f"output = {call}", ""])


def _provide(layers: Sequence[Layer], layer: Layer, steps: list[str]) -> None:
    """Append the steps that make a layer where the viewer lacks it, after those for the layers that it needs."""
    inputs = [linked(layers, layer, role) for role in ("source", "mask", "region")]
    recipe = _recipe(layer, *inputs)
    if recipe is None:
        message = f"Add the layer {layer.name!r} first. It was drawn or made in memory, so save it to use it elsewhere."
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
        if record.get("finished") and (settings := settings_of(layer)) is not None:
            return _reconstruction(source, mask, region, settings, {})
    if origin.sample is not None:
        return f"viewer.open_sample{tuple(origin.sample)!r}[0]"
    if origin.path is not None:
        kind_of_layer = type(layer).__name__.lower()
        return f"viewer.open({origin.path!r}, plugin={origin.reader_plugin!r}, layer_type={kind_of_layer!r})[0]"
    return None


def _reconstruction(
    image: Layer, mask: Layer | None, region: Layer | None, settings: Settings, more: dict[str, Any]
) -> str:
    options = changed_options(settings) | more | ({} if region is None else {"region": region})
    return _call("add_reconstruction", [image] if mask is None else [image, mask], options)


def _call(function: str, inputs: list[Layer], options: dict[str, Any]) -> str:
    def literal(value: Any) -> str:
        if isinstance(value, Layer):
            return f"viewer.layers[{value.name!r}]"
        if isinstance(value, float) and not np.isfinite(value):
            return f"float('{value}')"
        return repr(value.tolist() if isinstance(value, np.ndarray) else value)

    arguments = ["viewer", *map(literal, inputs), *(f"{name}={literal(value)}" for name, value in options.items())]
    return f"layers.{function}({', '.join(arguments)})"
