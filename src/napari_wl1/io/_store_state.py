"""What a streamed Zarr store records of its run, so that the run can be recognised, resumed or refused.

The attribute `wl1` holds the settings, and `wl1_run` the job and whether it is complete. A journal beside the chunks
gains one line for each chunk, after that chunk is written. A store that is to replace another is built beside it,
under a hidden name, since the input may be read from the other in ways that no check can see.
"""

import json
import os
import re
import shutil
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from threading import Lock
from typing import Any
from uuid import uuid4

import numpy as np

from .. import __version__
from ..core._engine.job import Job, Piece
from ..core._engine.report import Report, merge
from ..core._engine.source import Source
from ..core._engine.tiling.sample import places
from ..core._settings.record import to_record
from ._atomic import is_zarr, swap
from ._dataset import optional

FORMAT = "napari-wl1 run"
VERSION = 1
JOURNAL = "wl1-journal.jsonl"
_PART_OF_ARRAY = re.compile(rf"c|c?[\d.]+|\.zarray|\.zattrs|zarr\.json|{JOURNAL}")
_OTHER_INPUT = "a run on other data, or with another mask"


def _checksum(*parts: Source) -> int:
    """Of the observed values and their places. What lies under the mask does not count."""
    total = 0
    for part in parts:
        total = zlib.crc32(part.damaged().data, total)
    return total


class Store:
    """The store for one job. Making it only checks the path; `opened` creates or reopens it."""

    def __init__(self, path: str | os.PathLike[str], job: Job, overwrite: bool, attributes: Mapping[str, Any]) -> None:
        self._zarr = optional("zarr")
        if "://" in os.fspath(path):
            raise ValueError(f"Cannot stream to {os.fspath(path)}; give a folder on a local or mounted disk.")
        self._target = target = Path(path).expanduser().resolve()
        if not target.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {target.parent} to write {target.name} in.")
        if _is_taken(target) and not is_zarr(target):
            raise FileExistsError(f"{target} exists and is not a Zarr store, so it is left alone. Use another name.")
        self._path = target.with_name(f".{target.name}.new") if overwrite and _is_taken(target) else target
        self._job, self.blocks = job, job.grid.blocks()
        count, crops = places(job.grid, job.plane_of(self.blocks[0]), job.settings)
        glance = _checksum(*job.source.read(*crops[:count]))  # It tells most inputs apart at once.
        self._run = {"format": FORMAT, "version": VERSION, "release": __version__, "input": glance, "complete": False}
        own = {"wl1": to_record(replace(job.settings, progress=False)), "wl1_run": self._run}
        self._attributes = json.loads(json.dumps({**attributes, **own}))
        self._entries: dict[int, dict[str, Any]] = {}
        self._lock = Lock()
        self._array: Any = None
        self._can_resume()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take up the earlier run, or start one. One that fails before its first block leaves nothing in the way."""
        if self._can_resume():
            self._array = self._zarr.open_array(self._path, mode="r+")
            self._read_journal()
            yield
            return
        if self._path != self._target:
            shutil.rmtree(self._path, ignore_errors=True)  # It is the draft of another job.
        self._array = self._zarr.create_array(
            self._path, **self._geometry(), fill_value=self._job.source.dtype.type(np.nan), attributes=self._attributes
        )
        try:
            yield
        except Exception:
            if not self._entries:
                shutil.rmtree(self._path, ignore_errors=True)
            raise

    def finished(self) -> list[int]:
        """The numbers of the blocks that are written."""
        return sorted(self._entries)

    def check_input(self, number: int) -> None:
        """If a finished block or its halo held other samples, refuse to go on; a draft starts afresh instead."""
        if entry := self._entries.get(number):
            window = self._job.grid.widen(self.blocks[number], entry.get("halo", 0))
            if _checksum(*self._job.source.read(window)) != entry["input"]:
                self._refuse(_OTHER_INPUT)
                self._entries.clear()
                (self._path / JOURNAL).unlink(missing_ok=True)

    def write(self, number: int, piece: Piece, part: Source, halo: int) -> None:
        """Store the block that was made from `part`, then note it in the journal. Any thread may call this."""
        with self._lock:
            self._mark(complete=False)
        self._array[self.blocks[number]] = piece.values
        report = asdict(replace(piece.report, history=()))
        stored = self._has_chunk(number)
        entry = {"block": number, "input": _checksum(part), "halo": halo, "stored": stored, "report": report}
        with self._lock, (self._path / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write("\n" + json.dumps(entry))  # on a line of its own, even after one that was cut short
            self._entries[number] = {**entry, "report": piece.report}

    def complete(self) -> Report:
        """Mark the run as finished, put it in its place, and report on all of it."""
        self._mark(complete=True)
        if self._path != self._target:
            _spare_others(self._target)
            swap([self._path], [self._target])
            self._array = self._zarr.open_array(self._target, mode="r")
        return merge([self._entries[number]["report"] for number in range(len(self.blocks))])

    def lazy(self) -> Any:
        """The store as a dask array, under a new name each time so that no cache shows an earlier state."""
        import dask.array as da

        return da.from_array(self._array, self._array.chunks, name=f"wl1-store-{uuid4().hex}")

    def _geometry(self) -> dict[str, Any]:
        grid = self._job.grid
        return {"shape": grid.layout.shape, "chunks": grid.block_shape, "dtype": self._job.source.dtype}

    def _has_chunk(self, number: int) -> bool:
        """Zarr keeps no file for a chunk that is all NaN."""
        position = self._job.grid.position(self.blocks[number])
        return (self._path / self._array.metadata.encode_chunk_key(position)).exists()

    def _mark(self, complete: bool) -> None:
        if self._array.attrs["wl1_run"]["complete"] != complete:
            self._array.attrs["wl1_run"] = {**self._run, "complete": complete}

    def _can_resume(self) -> bool:
        if not is_zarr(self._path):
            return False
        if difference := self._difference(self._zarr.open(self._path, mode="r")):
            self._refuse(difference)
        return not difference

    def _difference(self, array: Any) -> str | None:
        """What a store holds, if that is not a run of this job."""
        run = array.attrs.get("wl1_run")
        if not isinstance(run, Mapping) or run.get("format") != FORMAT:
            return "other data"
        if (run.get("version"), run.get("release")) != (VERSION, __version__):
            return f"a run by another release of napari-wl1 ({run.get('release')})"
        then, now = array.attrs.get("wl1", {}).get("settings", {}), self._attributes["wl1"]["settings"]
        if changed := [name for name in now if then.get(name, now[name]) != now[name]]:
            return f"a run with other settings ({', '.join(changed)})"
        same_array = all(getattr(array, name) == value for name, value in self._geometry().items())
        return None if same_array and run.get("input") == self._run["input"] else _OTHER_INPUT

    def _refuse(self, content: str) -> None:
        """Protect a store that the caller has not asked to overwrite. A draft needs no protection."""
        if self._path == self._target:
            raise FileExistsError(
                f"{self._path} already holds {content}, so it cannot be resumed. Use another name, or overwrite it."
            )

    def _read_journal(self) -> None:
        """A block counts as finished if its line is whole and its chunk has not been lost."""
        journal = self._path / JOURNAL
        for line in journal.read_bytes().splitlines() if journal.exists() else ():
            try:
                entry = json.loads(line)
                if entry["stored"] == self._has_chunk(entry["block"]):
                    self._entries[entry["block"]] = {**entry, "report": Report(**entry["report"])}
            except (ValueError, LookupError, TypeError):
                continue


def _is_taken(path: Path) -> bool:
    return path.exists() and (not path.is_dir() or any(path.iterdir()))


def _spare_others(store: Path) -> None:
    """A result takes the place of one array. A store that holds more, perhaps the input, is moved aside."""
    if any(is_zarr(item) or not _PART_OF_ARRAY.fullmatch(item.name) for item in store.glob("*")):
        kept = store.rename(store.with_stem(f"{store.stem}.old-{uuid4().hex[:8]}"))
        warnings.warn(f"{store} held more than one array, so it is kept as {kept.name}.", stacklevel=1)
