"""Options as versioned JSON, in settings files and in the metadata of saved results."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np

FORMAT = "napari-wl1 settings"
VERSION = 1
_T = TypeVar("_T")


def wrap(options: dict[str, Any]) -> dict[str, Any]:
    """A record in plain JSON values."""
    plain = {name: np.asarray(value).tolist() for name, value in options.items()}
    return {"format": FORMAT, "version": VERSION, "settings": plain}


def unwrap(record: Any) -> dict[str, Any]:
    """The options in a record."""
    if not isinstance(record, dict) or record.get("format") != FORMAT or not isinstance(record.get("settings"), dict):
        raise ValueError("It holds no napari-wl1 settings.")
    if (version := record.get("version")) != VERSION:
        is_newer = isinstance(version, int) and version > VERSION
        remedy = "upgrade napari-wl1" if is_newer else "it must be a whole number from 1"
        raise ValueError(f"Its format version is {version!r} and this release reads {VERSION}; {remedy}.")
    return dict(record["settings"])


def save(options: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Write a settings file, whole or not at all."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{uuid4().hex}.partial")
    try:
        partial.write_text(json.dumps(wrap(options), indent=2) + "\n", encoding="utf-8")
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], build: Callable[[dict[str, Any]], _T]) -> _T:
    """Read a settings file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    try:
        return build(unwrap(json.loads(Path(path).read_bytes())))
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise ValueError(f"Cannot use {os.fspath(path)} as a settings file. It is not valid JSON: {error}") from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"Cannot use {os.fspath(path)} as a settings file. {error}") from error
