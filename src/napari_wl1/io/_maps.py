"""Map information, between ENVI's `map info` and GeoTIFF's tags.

Each form is carried unchanged within its own format. Across formats, north-up grids keep their position, and their
coordinate system if it is WGS 84 latitude and longitude or UTM.
"""

from collections.abc import Mapping
from typing import Any

GEOTIFF_TAGS = {  # name: (code, TIFF type)
    "ModelPixelScaleTag": (33550, "d"),
    "ModelTiepointTag": (33922, "d"),
    "ModelTransformationTag": (34264, "d"),
    "GeoKeyDirectoryTag": (34735, "H"),
    "GeoDoubleParamsTag": (34736, "d"),
    "GeoAsciiParamsTag": (34737, "s"),
}
_MODEL, _RASTER, _GEOGRAPHIC, _PROJECTED = 1024, 1025, 2048, 3072  # GeoTIFF's keys
_WGS84 = 4326  # EPSG codes
_UTM = {"north": 32600, "south": 32700}


def pixel_size(items: list[str], first: int) -> dict[str, Any]:
    """Metadata from an ENVI list that has the pixel's width and height at `first`; empty if it has none."""
    try:
        width, height = map(float, items[first : first + 2])
    except ValueError:
        return {}
    implied = {"utm": "Meters", "geographic lat/lon": "Degrees"}.get(items[0].lower())
    units = _named(items).get("units", implied)
    return {"pixel_size": (height, width), **({"pixel_units": units} if units else {})}


def geotiff(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """GeoTIFF tags by name."""
    if "geotiff" in metadata:
        return dict(metadata["geotiff"])
    items = [item.strip().lower() for item in metadata.get("map_info", "").split(",")]
    try:
        column, row, x, y, width, height = map(float, items[1:7])
        if float(_named(items).get("rotation", 0)):
            return {}
        keys = {_RASTER: 1, **_coordinate_keys(items)}
    except (ValueError, KeyError):
        return {}
    directory = [number for key in sorted(keys) for number in (key, 0, 1, keys[key])]
    return {
        "ModelPixelScaleTag": [width, height, 0.0],
        "ModelTiepointTag": [column - 1, row - 1, 0.0, x, y, 0.0],
        "GeoKeyDirectoryTag": [1, 1, 0, len(keys), *directory],
    }


def map_info(metadata: Mapping[str, Any]) -> dict[str, str]:
    """Metadata with the "map_info" that matches the GeoTIFF tags; empty if they describe no north-up grid."""
    tags = metadata.get("geotiff", {})
    if "ModelPixelScaleTag" not in tags or len(tags.get("ModelTiepointTag", ())) != 6:
        return {}
    column, row, _, x, y, _ = tags["ModelTiepointTag"]
    width, height = tags["ModelPixelScaleTag"][:2]
    directory = tags.get("GeoKeyDirectoryTag", ())
    keys = dict(zip(directory[4::4], directory[7::4], strict=False))
    first = 1.5 if keys.get(_RASTER) == 2 else 1  # ENVI counts from 1, at the pixel's corner
    grid = f"{column + first}, {row + first}, {x}, {y}, {width}, {height}"
    for half, base in _UTM.items():
        if 1 <= (zone := keys.get(_PROJECTED, 0) - base) <= 60:
            return {"map_info": f"UTM, {grid}, {zone}, {half.title()}, WGS-84, units=Meters"}
    if keys.get(_GEOGRAPHIC) == _WGS84 and _PROJECTED not in keys:
        return {"map_info": f"Geographic Lat/Lon, {grid}, WGS-84"}
    return {"map_info": f"Arbitrary, {grid}"}


def _coordinate_keys(items: list[str]) -> dict[int, int]:
    if items[0] == "utm" and items[9:10] == ["wgs-84"] and _named(items).get("units", "meters") == "meters":
        return {_MODEL: 1, _PROJECTED: _UTM[items[8]] + int(items[7])}
    if items[0] == "geographic lat/lon" and items[7:8] == ["wgs-84"]:
        return {_MODEL: 2, _GEOGRAPHIC: _WGS84}
    return {}


def _named(items: list[str]) -> dict[str, str]:
    pairs = (item.split("=", 1) for item in items if "=" in item)
    return {name.strip().lower(): value.strip() for name, value in pairs}
