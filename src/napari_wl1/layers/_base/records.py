"""What a new layer records of how it was made, and how the layers that it was made from are found again.

``layer.metadata["wl1"]`` is plain JSON. It has a `format`, a `version` and a `kind`, and for each input ("source",
"mask", "region") that layer's name and, under "source_id" and so on, its `unique_id`, which outlives a renaming. A
reconstruction's record is a settings record too. ``layer.metadata["wl1_result"]`` holds its `Reconstruction`.
"""

from collections.abc import Iterable
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Layer

from ...core._results import Reconstruction
from ...core._settings.record import from_record
from ...core._settings.settings import Settings

RECORD = "wl1"
RESULT = "wl1_result"
VIEW = "wl1_view"  # This key marks a layer that is only to be looked at, which no dropdown offers as an input.
FORMAT = "napari-wl1 layer"
VERSION = 1


class Link(NamedTuple):
    """Names a layer without keeping it alive."""

    name: str
    identity: str

    @classmethod
    def to(cls, layer: Layer) -> "Link":
        return cls(layer.name, str(layer.unique_id))


def make_record(kind: str, links: dict[str, Link], **facts: Any) -> dict[str, Any]:
    """The record of a new layer."""
    record = {"format": FORMAT, "version": VERSION, "kind": kind}
    for role, link in links.items():
        record |= {role: link.name, f"{role}_id": link.identity}
    return record | facts


def record_of(layer: Layer) -> dict[str, Any]:
    """A layer's record; empty if it has none."""
    record = layer.metadata.get(RECORD)
    return record if isinstance(record, dict) else {}


def kind_of(layer: Layer) -> str | None:
    """What made a layer: "reconstruction", "mask", "gaps", "noisy" or "damaged", or the name of a map."""
    return record_of(layer).get("kind")


def settings_of(layer: Layer) -> Settings | None:
    """The settings that made a layer, with the axes that were used."""
    record = record_of(layer)
    return from_record(record) if "settings" in record else None


def result_of(layer: Layer) -> Reconstruction | None:
    """The finished reconstruction behind a layer."""
    return layer.metadata.get(RESULT)


def linked(layers: Iterable[Layer], layer: Layer, role: str = "source") -> Layer | None:
    """The "source", "mask" or "region" of a layer, if it is still among `layers`."""
    return find_layer(layers, record_of(layer).get(f"{role}_id"))


def find_layer(layers: Iterable[Layer], identity: str | None) -> Layer | None:
    """The layer of a `Link`, whatever it is called by now, unless it has been removed."""
    return next((layer for layer in layers if str(layer.unique_id) == identity), None)


def lineage(layers: Iterable[Layer], layer: Layer) -> list[Layer]:
    """A layer, its source, that layer's source and so on, as far as they are still among `layers`."""
    layers, line = list(layers), [layer]
    while (source := linked(layers, line[-1])) is not None and source not in line:
        line.append(source)
    return line


def is_copy(layer: Layer) -> bool:
    """Whether a layer is another one with simulated noise or gaps."""
    return kind_of(layer) in ("noisy", "damaged")


def original_of(layers: Iterable[Layer], image: Layer) -> Layer | None:
    """The layer behind any noisy and damaged copies; None if it has been removed."""
    return next((layer for layer in lineage(layers, image) if not is_copy(layer)), None)


def input_of(layers: Iterable[Layer], layer: Layer) -> Layer | None:
    """The layer that a result was restored from, or the layer itself if it is no result."""
    return linked(layers, layer) if kind_of(layer) == "reconstruction" else layer


def clean_reference(layers: Iterable[Layer], image: Layer, mask: Layer | None = None) -> Layer | None:
    """The truth behind an image, if its damage was simulated: by noise, by hiding samples, or by `mask`."""
    is_simulated = is_copy(image) or (mask is not None and record_of(mask).get("simulated"))
    return original_of(layers, image) if is_simulated else None


def has_added_noise(layers: Iterable[Layer], image: Layer) -> bool:
    """Whether an image is a noisy copy, or a damaged copy of one."""
    return any(kind_of(layer) == "noisy" for layer in takewhile(is_copy, lineage(layers, image)))


def wavelengths_of(layer: Layer) -> np.ndarray | None:
    """The bands' wavelengths, from this plugin's metadata key or from napari-hippo's."""
    for key in ("wavelengths", "wav"):
        values = layer.metadata.get(key)
        if values is not None and np.ndim(values) == 1 and np.asarray(values).dtype.kind in "uif":
            return np.asarray(values, float)
    return None


def seed_of(rng: int | np.random.Generator | None) -> int:
    """A seed that can be recorded, so that a layer can be made again."""
    return Settings(rng=rng).rng  # type: ignore[arg-type]


def plain_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options that were given, as JSON values."""
    return {name: np.asarray(value).tolist() for name, value in options.items() if value is not None}
