"""Positions on maps, and GDAL's notes on bands, through rasterio.

A position is kept as its own format states it: GeoTIFF's tags under "geotiff", or ENVI's "map_info" and
"coordinate_system". To translate, GDAL writes or reads a file of one pixel, so that no key or datum is known here.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from . import _envi_header as header
from ._dataset import install_line, is_installed, optional

POSITION = ("geotiff", "map_info", "coordinate_system")  # the entries of the metadata that state a position
POSITION_TAGS = {  # Each name has its TIFF code and type.
    "ModelPixelScaleTag": (33550, "d"),
    "ModelTiepointTag": (33922, "d"),
    "ModelTransformationTag": (34264, "d"),
    "GeoKeyDirectoryTag": (34735, "H"),
    "GeoDoubleParamsTag": (34736, "d"),
    "GeoAsciiParamsTag": (34737, "s"),
    "RPCCoefficientTag": (50844, "d"),
}
NOTES_TAG = 42112
_ENVI_POSITION = ("map info", "coordinate system string", "projection info", "rpc info", "geo points")
_ENVI_RPC = {"TILE_ROW_OFFSET": 0, "TILE_COL_OFFSET": 0, "ENVI_RPC_EMULATION": 0}  # GDAL writes none without these.
_ENVI_PIXEL = {"samples": "1", "lines": "1", "bands": "1", "data type": "1", "interleave": "bsq"}
_SIDECARS = ("{name}.aux.xml", "{name}.msk", "{stem}.{world}", "{name}w", "{stem}.wld", "{stem}.rpb", "{stem}_rpc.txt")
_TELLING = re.compile(rb"<(SRS|GeoTransform|GCPList|Scale|Offset|NoDataValue|UnitType|Description)|RPC|wavelength")


class Position(NamedTuple):
    """Where an image lies, in rasterio's types."""

    crs: Any = None
    transform: Any = None
    gcps: Any = None
    rpcs: Any = None

    @classmethod
    def of_file(cls, file: Any) -> "Position":
        points, crs = file.gcps
        crs = file.crs or crs
        is_named = crs and not crs.to_wkt().startswith(('LOCAL_CS["Arbitrary"', 'LOCAL_CS["unnamed"'))
        transform = None if file.transform.is_identity else file.transform
        return cls(crs if is_named else None, transform, points or None, file.rpcs)

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> "Position":
        """The position that the metadata states. GeoTIFF's form comes first, since it holds more."""
        position = _from_tags(metadata["geotiff"]) if "geotiff" in metadata else _from_fields(envi_fields(metadata))
        if position.crs is None and "coordinate_system" in metadata:
            return position._replace(crs=crs_of(metadata["coordinate_system"]))
        return position

    def matches(self, other: "Position") -> bool:
        """Whether both put every pixel in the same place."""
        ours, theirs = self._numbers(), other._numbers()
        same_crs = self.crs == other.crs or (self.crs and other.crs and self.crs.to_dict() == other.crs.to_dict())
        return bool(same_crs) and len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-9, atol=1e-12)

    def entries(self) -> dict[str, Any]:
        """The position as metadata."""
        if not (self.transform or self.gcps or self.rpcs):
            return {}
        entries = {"geotiff": self.tags()} | ({"coordinate_system": self.crs.to_wkt()} if self.crs else {})
        fields = self.fields()
        named = {"map_info": "map info", "coordinate_system": "coordinate system string"}
        return entries | {key: header.text(fields[name]) for key, name in named.items() if name in fields}

    def tags(self) -> dict[str, Any]:
        """GeoTIFF's tags for the position."""
        import tifffile

        with _scratch("pixel.tif") as path:
            _create(path, "GTiff", **self._asdict()).close()
            with tifffile.TiffFile(path) as file:
                return tags_of(file.pages[0])

    def fields(self) -> dict[str, str]:
        """ENVI's fields for the position; none if they would put the image anywhere else, as for a sheared one."""
        with _scratch("pixel.img") as path:
            with _create(path, "ENVI", **self._asdict()) as file:
                if self.rpcs:
                    file.update_tags(ns="RPC", **_ENVI_RPC)
            written = header.load(path.with_suffix(".hdr"))
        fields = {name: written[name] for name in _ENVI_POSITION if name in written}
        return fields if _from_fields(fields).matches(self) else {}

    def _numbers(self) -> list[float]:
        model = [value for name, value in sorted(self.rpcs.to_dict().items()) if "err" not in name] if self.rpcs else []
        points = [(point.row, point.col, point.x, point.y) for point in self.gcps or ()]
        return np.hstack([[], tuple(self.transform or ()), *points, *model]).tolist()


def can_translate() -> bool:
    """Whether a position can go from one format to another. If not, a warning says what to install."""
    if not (installed := is_installed("rasterio")):
        warnings.warn(
            f"To carry the position over needs the package rasterio. {install_line('rasterio')}", stacklevel=2
        )
    return installed


def sidecars(path: Path) -> list[Path]:
    """The files beside an image from which GDAL takes its position, mask or scale. Mere statistics don't count."""
    world = path.suffix[1:2] + path.suffix[-1:] + "w"
    names = [pattern.format(name=path.name, stem=path.stem, world=world) for pattern in _SIDECARS]
    spellings = [path.stem + case(name[len(path.stem) :]) for name in names for case in (str, str.lower, str.upper)]
    present = filter(Path.is_file, map(path.with_name, dict.fromkeys(spellings)))
    return [beside for beside in present if beside.suffix.lower() != ".xml" or _TELLING.search(beside.read_bytes())]


def remove_sidecars(path: Path) -> None:
    """Delete what GDAL kept beside a file that has been replaced, as GDAL does, lest it be applied to the new one."""
    for ending in (".aux.xml", ".msk", ".ovr"):
        path.with_name(path.name + ending).unlink(missing_ok=True)


@contextmanager
def opened(path: Path, driver: str, page: int = 0) -> Iterator[Any]:
    """An image as GDAL sees it, with its sidecars; or a later `page` of a TIFF."""
    rasterio = optional("rasterio", "Its position, mask or scale")
    with (
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
        rasterio.open(f"GTIFF_DIR:{page + 1}:{path}" if page else path, driver=driver) as file,
    ):
        yield file


def crs_of(text: str) -> Any:
    """The coordinate system that a text defines; None if GDAL cannot read it."""
    rasterio = optional("rasterio")
    with rasterio.Env(), suppress(rasterio.errors.CRSError):
        return rasterio.CRS.from_wkt(text)
    return None


def tags_of(page: Any) -> dict[str, Any]:
    """The tags that state the position of one of tifffile's pages."""
    values = {name: page.tags.valueof(code) for name, (code, _) in POSITION_TAGS.items()}
    present = {name: value for name, value in values.items() if value is not None}
    return {name: value if isinstance(value, str) else np.ravel(value).tolist() for name, value in present.items()}


def tiff_tag(code: int, kind: str, value: Any) -> tuple[Any, ...]:
    """A tag in the form that tifffile writes."""
    return (code, kind, 0, value.encode(), True) if kind == "s" else (code, kind, len(value), tuple(value), True)


def envi_fields(metadata: Mapping[str, Any]) -> dict[str, str]:
    """The fields of an ENVI header in which the metadata states a position."""
    fields = {name: value for name, value in metadata.get("envi", {}).items() if name in _ENVI_POSITION}
    named = {"map info": "map_info", "coordinate system string": "coordinate_system"}
    return fields | {name: header.braced(metadata[key]) for name, key in named.items() if key in metadata}


def read_notes(file: Any) -> dict[str, Any]:
    """Scales, units, band names, wavelengths and other notes, as metadata. Statistics would not stay true."""
    bands = [
        {name: value for name, value in file.tags(number).items() if not name.startswith("STATISTICS_")}
        for number in file.indexes
    ]
    metadata: dict[str, Any] = {}
    for name, key in (("wavelength", "wavelengths"), ("fwhm", "fwhm")):
        with suppress(KeyError, ValueError):
            metadata[key] = np.array([band[name] for band in bands], float)
            bands = [{other: value for other, value in band.items() if other != name} for band in bands]
    if units := [band.pop("wavelength_units") for band in bands if "wavelength_units" in band]:
        metadata["wavelength_units"] = units[0]
    if any(file.descriptions):
        metadata["band_names"] = [name or "" for name in file.descriptions]
    if any(file.units):
        metadata["value_units"] = one_or_each([unit or "" for unit in file.units])
    if set(file.scales) != {1} or set(file.offsets) != {0}:
        metadata |= {"scale": one_or_each(file.scales), "offset": one_or_each(file.offsets)}
    notes = {name: value for name, value in file.tags().items() if not name.startswith(("TIFFTAG_", "AREA_OR_POINT"))}
    return metadata | ({"attributes": notes} if notes else {}) | ({"band_attributes": bands} if any(bands) else {})


def notes_tag(metadata: Mapping[str, Any], bands: int) -> str | None:
    """The inverse of `read_notes`, as the text of GDAL's TIFF tag."""
    import tifffile

    properties = {"descriptions": "band_names", "units": "value_units", "scales": "scale", "offsets": "offset"}
    notes = {"wavelength": "wavelengths", "fwhm": "fwhm", "wavelength_units": "wavelength_units"}
    each = {
        key: np.broadcast_to(metadata[key], bands).tolist()
        for key in (*properties.values(), *notes.values(), "band_attributes")
        if key in metadata and np.size(metadata[key]) in (1, bands)
    }
    with _scratch("pixel.tif") as path:
        with _create(path, "GTiff", bands, photometric="minisblack") as file:
            _add_notes(file, 0, metadata.get("attributes", {}))
            for name in (name for name in properties if properties[name] in each):
                setattr(file, name, each[properties[name]])
            for band, own in enumerate(each.get("band_attributes", [{}] * bands)):
                _add_notes(file, band + 1, own | {name: each[key][band] for name, key in notes.items() if key in each})
        with tifffile.TiffFile(path) as file:
            return file.pages[0].tags.valueof(NOTES_TAG)


def _add_notes(file: Any, band: int, notes: Mapping[str, Any]) -> None:
    file.update_tags(band, **{name: value for name, value in notes.items() if name not in ("bidx", "ns")})


def one_or_each(values: Any) -> Any:
    """One value if all bands have the same, and else a list."""
    each = np.ravel(values).tolist()
    return each[0] if len(set(each)) == 1 else each


@contextmanager
def _scratch(name: str) -> Iterator[Path]:
    unplaced = optional("rasterio", "A position on a map").errors.NotGeoreferencedWarning
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=unplaced):
        yield Path(folder, name)


def _create(path: Path, driver: str, bands: int = 1, **options: Any) -> Any:
    if options.get("gcps"):
        options["crs"] = options["crs"] or optional("rasterio").CRS()
    return optional("rasterio").open(path, "w", driver, width=1, height=1, count=bands, dtype="uint8", **options)


def _from_tags(tags: Mapping[str, Any]) -> Position:
    import tifffile

    with _scratch("pixel.tif") as path:
        extra = [tiff_tag(*POSITION_TAGS[name], value) for name, value in tags.items()]
        tifffile.imwrite(path, np.zeros((1, 1), np.uint8), extratags=extra)
        with opened(path, "GTiff") as file:
            return Position.of_file(file)


def _from_fields(fields: Mapping[str, str]) -> Position:
    with _scratch("pixel.img") as path:
        path.write_bytes(bytes(2))
        path.with_suffix(".hdr").write_text(header.render({**_ENVI_PIXEL, **fields}), encoding="utf-8")
        with opened(path, "ENVI") as file:
            return Position.of_file(file)
