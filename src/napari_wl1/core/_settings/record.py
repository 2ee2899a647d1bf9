"""Settings as versioned JSON, in settings files and in the metadata of saved results."""

import json
import os
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from .settings import DEFAULTS, Settings, applies, resolve

FORMAT = "napari-wl1 settings"
VERSION = 1


def to_record(settings: Settings) -> dict[str, Any]:
    """Plain JSON values. Defaults are written out too, so that a record outlives a change of default."""
    options = {name: getattr(settings, name) for name in DEFAULTS if applies(name, settings.frame, settings.weights)}
    plain = {name: np.asarray(value).tolist() for name, value in options.items()}
    return {"format": FORMAT, "version": VERSION, "settings": plain}


def from_record(record: Any) -> Settings:
    """The inverse of `to_record`."""
    if not isinstance(record, dict) or record.get("format") != FORMAT or not isinstance(record.get("settings"), dict):
        raise ValueError("It holds no napari-wl1 settings.")
    version = record.get("version")
    if version != VERSION:
        remedy = (
            "upgrade napari-wl1"
            if isinstance(version, int) and version > VERSION
            else "it must be a whole number from 1"
        )
        raise ValueError(f"Its format version is {version!r} and this release reads {VERSION}; {remedy}.")
    return resolve(None, record["settings"])


def save(settings: Settings, path: str | os.PathLike[str]) -> None:
    """Write a settings file, whole or not at all."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{uuid4().hex}.partial")
    try:
        partial.write_text(json.dumps(to_record(settings), indent=2) + "\n", encoding="utf-8")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def load(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return from_record(json.loads(Path(path).read_bytes()))
    except (json.JSONDecodeError, UnicodeError) as error:
        raise ValueError(f"Cannot use {os.fspath(path)} as a settings file. It is not valid JSON: {error}") from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot use {os.fspath(path)} as a settings file. {error}") from error
