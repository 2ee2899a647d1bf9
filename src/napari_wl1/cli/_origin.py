"""What an output was made from, so that a rerun skips it only if it would come out the same.

The origin is stored in the output's metadata. A batch notes it in a hidden file beside an output that has none.
"""

import hashlib
import json
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core._settings.record import from_record, to_record
from ..core._settings.settings import Settings
from ..io import _formats, read
from ._inputs import mask_path, parts_of

_FLAGS = ("variable", "missing_value", "mask_variable", "invert_mask", "dtype")


def origin_of(request: Namespace, source: Path) -> dict[str, Any]:
    """Checksums of the input and the mask, and those flags that shape the output but are not settings."""
    origin = {"version": 1, "input": _checksum(source)}
    if request.mask:
        origin["mask"] = _checksum(mask_path(request.mask, source))
    given = {name: getattr(request, name) for name in _FLAGS}
    return origin | {name: str(value) for name, value in given.items() if value is not None and value is not False}


def note_origin(target: Path, origin: dict[str, Any], settings: Settings, batch: bool) -> None:
    """Bring the note on a new output up to date."""
    if _formats.written_format(target) in _formats.WITHOUT_METADATA and (batch or _note(target).exists()):
        _note(target).write_text(json.dumps(to_record(settings) | {"made_from": origin}), encoding="utf-8")


def require_same_origin(target: Path, origin: dict[str, Any], settings: Settings) -> None:
    """Refuse an output that is known to come from anything else, and warn where that cannot be told."""
    if _formats.written_format(target) not in _formats.WITHOUT_METADATA:
        stored = read(target).metadata
    elif _note(target).exists():
        record = json.loads(_note(target).read_text(encoding="utf-8"))
        stored = record | {"settings": from_record(record)}
    else:
        stored = {"settings": settings}
    then = stored.get("made_from", origin)
    changed = [f"this {name.replace('_', ' ')}" for name in origin | then if origin.get(name) != then.get(name)]
    if "settings" not in stored or replace(stored["settings"], progress=settings.progress) != settings:
        changed.append("these settings")
    if changed:
        raise FileExistsError(f"{target} exists, and not from {' or '.join(changed)}. To replace it, use --overwrite.")
    if "made_from" not in stored:
        warnings.warn(f"{target} does not record its input, so it may be out of date.", stacklevel=1)


def _note(target: Path) -> Path:
    return target.with_name(f".{target.name}.wl1.json")


def _checksum(path: Path) -> str:
    total = hashlib.sha256()
    for part in sorted(parts_of(path)):
        for file in filter(Path.is_file, [part, *sorted(part.rglob("*"))]):
            with file.open("rb") as content:
                total.update(bytes(file.relative_to(part)) + hashlib.file_digest(content, "sha256").digest())
    return total.hexdigest()[:32]
