"""What an output was made from, so that a rerun skips it only if it would come out the same.

The origin is stored in the output's metadata. A batch notes it in a hidden file beside an output that has none.
"""

import hashlib
import json
import warnings
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core._contract.steps import Step
from ..core._settings.settings import Settings
from ..core._settings.values import DEFAULTS
from ..io import read
from ..io._atomic import is_zarr
from ..io._dataset import optional
from ..io._formats import WITHOUT_METADATA, written_format
from ..io._zarr import is_unfinished, own_attributes
from .files import resolved_parts
from .inputs import marks_path
from .options import Batch

VERSION = 1
_PIECE = 2**26  # bytes that are read between two pauses


def origin_of(batch: Batch, source: Path) -> Generator[Step, None, dict[str, Any]]:
    """Checksums of the input, the mask, the region and the settings, and the flags that shape the output."""
    flags = vars(batch.inputs) | {
        name: getattr(batch, name) for name in ("keep_gaps", "denoise_if_whole", "dtype", "uncertainty")
    }
    origin: dict[str, Any] = {
        name: str(value) for name, value in flags.items() if value is not None and value is not False
    }
    origin |= {"version": VERSION, "input": (yield from _checksum(source))}
    for name in origin.keys() & {"mask", "region"}:
        origin[name] = yield from _checksum(marks_path(flags[name], source))
    options = {name: np.asarray(getattr(batch.settings, name)).tolist() for name in DEFAULTS if name != "progress"}
    chosen = {name: value for name, value in options.items() if value != DEFAULTS[name] or name in batch.given}
    return origin | {"settings": hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:32]}


def note_origin(target: Path, origin: dict[str, Any], in_folder: bool) -> None:
    """Bring the note on a new output up to date."""
    if written_format(target) in WITHOUT_METADATA and (in_folder or _note(target).exists()):
        _note(target).write_text(json.dumps(origin), encoding="utf-8")


def is_finished(target: Path, origin: dict[str, Any], settings: Settings) -> bool:
    """Whether the output is there already. It is an error if it is known to come from anything else."""
    if not target.exists() or _is_interrupted(target):
        return False
    if written_format(target) not in WITHOUT_METADATA:
        stored = read(target).metadata
    elif _note(target).exists():
        stored = {"made_from": json.loads(_note(target).read_text(encoding="utf-8"))}
    else:
        stored = {"settings": settings}
    if then := stored.get("made_from"):
        changed = [name for name in origin | then if origin.get(name) != then.get(name)]
    else:
        changed = [] if "settings" in stored and _method(stored["settings"]) == _method(settings) else ["settings"]
    if changed:
        words = {"settings": "these settings", "input": "this input", "mask": "this mask", "region": "this region"}
        causes = " or ".join(words.get(name, f"this choice of {name}=") for name in changed)
        raise FileExistsError(f"{target} exists, and not from {causes}. To replace it, use overwrite=True.")
    if not then:
        warnings.warn(f"{target} does not record its input, so it may be out of date.", stacklevel=1)
    return True


def _is_interrupted(target: Path) -> bool:
    return is_zarr(target) and is_unfinished(own_attributes(optional("zarr").open(target, mode="r")))


def _method(settings: Settings) -> Settings:
    """The settings without those that a file fills in."""
    return replace(settings, channel_axis=None, axes=None, progress=False)


def _note(target: Path) -> Path:
    return target.with_name(f".{target.name}.wl1.json")


def _checksum(path: Path) -> Generator[Step, None, str]:
    total = hashlib.sha256()
    for part in sorted(resolved_parts(path)):
        for file in filter(Path.is_file, [part, *sorted(part.rglob("*"))]):
            total.update(file.relative_to(part).as_posix().encode(errors="replace"))
            with file.open("rb") as content:
                while piece := content.read(_PIECE):
                    total.update(piece)
                    yield Step(0.0, "Reading")
    return total.hexdigest()[:32]
