"""OME's flavour of TIFF. tifffile writes its XML."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..core._input.axes import Axis
from . import _colours, _meaning
from ._dataset import Dataset
from ._metadata import KEY
from ._units import unit_of

_STEPS = {"X": "PhysicalSizeX", "Y": "PhysicalSizeY", "Z": "PhysicalSizeZ", "T": "TimeIncrement"}
_TYPES = ("int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64", "complex64", "complex128")
_MADE_ANEW = ("ID", "SamplesPerPixel", "Name", "Color", "TheT", "TheZ", "TheC")


def read(file: Any, series: Any, axes: list[Axis]) -> tuple[list[Axis], dict[str, Any], str | None]:
    """The axes with their calibration, the metadata, and our record."""
    root = ElementTree.fromstring(file.ome_metadata)
    image = root.findall("{*}Image")[file.series.index(series)]
    pixels, channels = image.findall("{*}Pixels")[0], image.findall("{*}Pixels/{*}Channel")
    for index, letter in enumerate(series.axes):
        if step := float(pixels.get(_STEPS.get(letter, ""), 0)):
            unit = pixels.get(f"{_STEPS[letter]}Unit", "s" if letter == "T" else "µm")
            axes[index] = replace(axes[index], step=step, unit=None if unit == "pixel" else unit)
    notes = {name: text for name in ("AcquisitionDate", "Description") if (text := image.findtext(f"{{*}}{name}"))}
    planes = {
        tuple(int(plane.get(f"The{letter}", 0)) for letter in "TZC"): _carried(plane)
        for plane in pixels.findall("{*}Plane")
    }
    metadata: dict[str, Any] = {"ome": {"image": notes, "channels": list(map(_carried, channels)), "planes": planes}}
    if name := image.get("Name"):
        metadata["name"] = name
    if "S" not in series.axes and any(channel.get("Name") for channel in channels):
        metadata["band_names"] = [channel.get("Name", "") for channel in channels]
    if "S" not in series.axes and any(channel.get("Color") for channel in channels):
        metadata["colormaps"] = [f"#{int(channel.get('Color', -1)) % 2**32 >> 8:06x}" for channel in channels]
    return axes, metadata, root.findtext(f".//{{*}}M[@K='{KEY}']")


def can_hold(dataset: Dataset, axes: Mapping[str, Axis]) -> bool:
    """Whether OME has the data's type. It has no scale for the values."""
    return dataset.data.dtype.name in _TYPES and "scale" not in dataset.metadata


def options(dataset: Dataset, axes: Mapping[str, Axis], record: str) -> tuple[dict[str, Any], set[str]]:
    """The arguments for tifffile, and the meaning that they hold. `axes` are in the data's order."""
    metadata, source = dataset.metadata, dataset.metadata.get("ome", {})
    sizes = dict(zip(axes, dataset.data.shape, strict=True))
    notes = {**source.get("image", {}), "axes": _stored_letters(axes), "MapAnnotation": {KEY: record}}
    held = {*_meaning.SAMPLING, _meaning.INVERSION} - {_meaning.ORIGIN}
    if "name" in metadata:
        notes["Name"] = metadata["name"]
    for letter, axis in axes.items():
        if letter in _STEPS and axis.step and (unit := unit_of(axis.unit)) and unit.is_length == (letter != "T"):
            notes |= {_STEPS[letter]: abs(axis.step), f"{_STEPS[letter]}Unit": unit.symbol}
        elif axis.step not in (None, 1):
            held.discard({"T": _meaning.TIME_STEP, "Z": _meaning.DEPTH_STEP}.get(letter, _meaning.PIXEL_SIZE))
    bands = sizes.get("C", 1)
    channels = source["channels"] if len(source.get("channels", ())) == bands else [{}] * bands
    if len(names := metadata.get("band_names", ())) == bands:
        channels = [{**channel, "Name": name} for channel, name in zip(channels, names, strict=True)]
        held.add(_meaning.BAND_NAMES)
    if len(ramps := _colours.as_ramps(_colours.colormaps_of(dataset)) or ()) == bands:
        colours = [int.from_bytes(bytes.fromhex(f"{ramp[1:]}ff"), signed=True) for ramp in ramps]
        channels = [{**channel, "Color": colour} for channel, colour in zip(channels, colours, strict=True)]
        held.add(_meaning.COLOURS)
    notes |= {"Channel": channels} | _planes(source.get("planes", {}), sizes)
    return {"ome": True, "metadata": notes}, held


def _stored_letters(axes: Mapping[str, Axis]) -> str:
    """OME takes the planes in any order."""
    return "".join(sorted(axes, key="YXS".find))


def _carried(element: ElementTree.Element) -> dict[str, str]:
    return {name: value for name, value in element.attrib.items() if name not in _MADE_ANEW}


def _planes(planes: Mapping[tuple[int, ...], Any], sizes: Mapping[str, int]) -> dict[str, Any]:
    """Each plane's time and stage position in the order of the file, if the data still has the same planes."""
    letters = [letter for letter in sizes if letter in "TZC"]
    places = [dict(zip(letters, index, strict=True)) for index in np.ndindex(*map(sizes.__getitem__, letters))]
    keys = [tuple(place.get(letter, 0) for letter in "TZC") for place in places]
    return {"Plane": [planes[key] for key in keys]} if set(keys) == set(planes) else {}
