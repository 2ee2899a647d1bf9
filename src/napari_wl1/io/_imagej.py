"""ImageJ's flavour of TIFF: hyperstacks with their calibration, labels and colour tables."""

import re
from collections.abc import Mapping
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ..core._input.axes import Axis
from . import _colours, _meaning
from ._dataset import Dataset
from ._metadata import KEY, plain
from ._units import unit_of

ORDER = "TZCYXS"
_SHOWN = ("Labels", "Ranges", "Info", "mode", "min", "max")  # These are carried from input to output unread.
_RECORD = re.compile(rf"^{KEY} = (.*)\n?", re.M)
_LARGEST = 2**32 - 2**25  # bytes; ImageJ reads no BigTIFF


def read(file: Any, series: Any, axes: list[Axis]) -> tuple[list[Axis], dict[str, Any], str | None]:
    """The axes with their calibration, the metadata, and our record."""
    notes = dict(file.imagej_metadata or {})
    width, height = (1 / dots if dots else 1.0 for dots in series.keyframe.resolution)
    steps = {"X": width, "Y": height, "Z": notes.get("spacing"), "T": notes.get("finterval") or None}
    for index, letter in enumerate(series.axes):
        unit = _unescaped(notes.get(f"{letter.lower()}unit", "sec" if letter == "T" else notes.get("unit")))
        step = steps.get(letter) or (1.0 if letter == "Z" and unit else None)
        if step is not None:
            origin = -float(notes.get(f"{letter.lower()}origin", 0)) * step or 0.0
            axes[index] = replace(axes[index], step=float(step), unit=unit, origin=origin)
    record = _RECORD.search(info := str(notes.get("Info", "")))
    notes["Info"] = _RECORD.sub("", info)
    metadata: dict[str, Any] = {"imagej": plain({name: notes[name] for name in _SHOWN if notes.get(name, "") != ""})}
    bands = int(notes.get("channels", 1))
    labels = np.ravel(notes.get("Labels", [])).tolist()
    if bands > 1 and labels and labels == labels[:bands] * (len(labels) // bands):
        metadata["band_names"] = labels[:bands]
    if len(tables := np.reshape(notes.get("LUTs", []), (-1, 3, 256))) == bands:
        metadata["colormaps"] = list(map(_colours.from_table, tables))
    if notes.get("cf") == 0 and series.dtype.kind == "u":  # A straight line calibrates the values.
        metadata |= {"scale": float(notes.get("c1", 1)), "offset": float(notes.get("c0", 0))}
    if "vunit" in notes and (notes.get("cf") == 0 or series.dtype.kind == "f"):
        metadata["value_units"] = _unescaped(notes["vunit"])
    return axes, metadata, record and record[1]


def can_hold(dataset: Dataset, axes: Mapping[str, Axis]) -> bool:
    """Whether ImageJ has the data's type, and room for it."""
    types = ("uint8",) if "S" in axes else ("uint8", "uint16", "float32")
    one_scale = np.ndim(dataset.metadata.get("scale", 1)) == np.ndim(dataset.metadata.get("offset", 0)) == 0
    return dataset.data.dtype.name in types and dataset.data.nbytes < _LARGEST and one_scale


def options(dataset: Dataset, axes: Mapping[str, Axis], record: str) -> tuple[dict[str, Any], set[str]]:
    """The arguments for tifffile, and the meaning that they hold. `axes` are in the data's order."""
    metadata, sizes = dataset.metadata, dict(zip(axes, dataset.data.shape, strict=True))
    notes = {name: value for name, value in metadata.get("imagej", {}).items() if name in _SHOWN}
    notes |= {"axes": "".join(sorted(axes, key=ORDER.index)), "Info": f"{KEY} = {record}\n{notes.get('Info', '')}"}
    held, bands = {*_meaning.SAMPLING, _meaning.INVERSION}, sizes.get("C", 1)
    planes = prod(sizes.get(letter, 1) for letter in "TZC")
    labels = np.ravel(notes.pop("Labels", [])).tolist()
    if len(names := metadata.get("band_names", ())) == bands:
        labels = list(map(str, names)) * (planes // bands)
        held.add(_meaning.BAND_NAMES)
    if len(labels) == planes:
        notes["Labels"] = labels
    if len(ranges := tuple(notes.pop("Ranges", ()))) == 2 * bands:
        notes["Ranges"] = ranges
    if "scale" in metadata:
        notes |= {"cf": 0, "c0": metadata.get("offset", 0), "c1": metadata["scale"], "vunit": "Gray Value"}
    if isinstance(metadata.get("value_units"), str):
        notes["vunit"] = _escaped(metadata["value_units"])
        held.add(_meaning.UNITS)
    resolution = tuple(1 / abs(axes[letter].step or 1) for letter in "XY")
    notes |= _calibration(axes)
    arguments = {"imagej": True, "resolution": resolution, "metadata": notes}
    if "S" not in axes and (colormaps := _colours.colormaps_of(dataset)):
        held.add(_meaning.COLOURS)
        arguments |= _coloured(dataset, [_colours.as_table(colormap) for colormap in colormaps], notes)
    return arguments, held


def _calibration(axes: Mapping[str, Axis]) -> dict[str, Any]:
    notes: dict[str, Any] = {}
    for letter in (letter for letter in "XYZT" if letter in axes):
        axis, prefix = axes[letter], letter.lower()
        if axis.step and letter in "ZT":
            notes["spacing" if letter == "Z" else "finterval"] = abs(axis.step)
        if axis.step and axis.origin and letter != "T":
            notes[f"{prefix}origin"] = -axis.origin / axis.step
        if axis.unit and axis.step and (name := _unit_name(axis.unit)) != notes.get("unit"):
            notes["unit" if letter == "X" else f"{prefix}unit"] = name
    return notes


def _coloured(dataset: Dataset, tables: list[np.ndarray], notes: dict[str, Any]) -> dict[str, Any]:
    """A lone channel's table is TIFF's own. The colours of a photograph share one range, or their balance is lost."""
    if len(tables) == 1:
        return {"colormap": tables[0].astype(np.uint16) * 257}
    if dataset.metadata.get("rgb"):
        brightest = float(np.nanmax(dataset.data))
        top = next((top for top in (1.0, 255.0) if brightest <= 1.5 * top), brightest)
        notes = {"Ranges": (0.0, top) * len(tables), **notes}
    return {"metadata": {"mode": "composite", **notes, "LUTs": tables}}


def _unit_name(text: str) -> str:
    unit = unit_of(text)
    return _escaped({"µm": "um", "s": "sec", "in": "inch"}.get(unit.symbol, unit.symbol) if unit else text)


def _escaped(text: str) -> str:
    """ImageJ's description is ASCII, with Java's escapes."""
    return re.sub(r"[^ -~]", lambda match: f"\\u{ord(match[0]):04X}", text)


def _unescaped(text: Any) -> str | None:
    if text in (None, "pixel", "pixels", ""):
        return None
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda match: chr(int(match[1], 16)), str(text))
