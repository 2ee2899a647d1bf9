"""What a streamed Zarr store records of its run, so that the run can be recognised, resumed or refused.

The attribute `wl1` holds the settings, and `wl1_run` the job and whether it is complete. A journal beside the chunks
gains one line for each chunk, after that chunk is written.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from threading import Lock
from typing import Any, NoReturn
from uuid import uuid4

import numpy as np

from .. import __version__
from ..core._engine.job import Job, Piece
from ..core._engine.report import Report, merge
from ..core._engine.source import Source
from ..core._engine.tiling.sample import places
from ..core._settings.record import to_record
from ._atomic import is_zarr

FORMAT = "napari-wl1 run"
VERSION = 1
JOURNAL = "wl1-journal.jsonl"


def is_unfinished(attributes: Mapping[str, Any]) -> bool:
    """Whether a store with these attributes is a run that has not reached its end."""
    run = attributes.get("wl1_run")
    return isinstance(run, Mapping) and not run.get("complete")


def checksum(*parts: Source) -> int:
    """Of the observed values and their places. What lies under the mask does not count."""
    total = 0
    for part in parts:
        total = zlib.crc32(part.damaged().data, total)
    return total


class Store:
    """The store for one job. Making it only checks the path; `opened` creates or reopens it."""

    def __init__(self, path: str | os.PathLike[str], job: Job, overwrite: bool, attributes: Mapping[str, Any]) -> None:
        try:
            import zarr
        except ImportError as error:
            raise ValueError("Writing a Zarr store needs the zarr package: pip install zarr.") from error
        if "://" in os.fspath(path):
            raise ValueError(f"Cannot stream to {os.fspath(path)}; give a folder on a local or mounted disk.")
        self.blocks = job.grid.blocks()
        self._path, self._job, self._overwrite = Path(path).expanduser().resolve(), job, overwrite
        self._run = {
            "format": FORMAT,
            "version": VERSION,
            "release": __version__,
            "input": self._fingerprint(),
            "complete": False,
        }
        own = {"wl1": to_record(replace(job.settings, progress=False)), "wl1_run": self._run}
        self._attributes = json.loads(json.dumps({**attributes, **own}))
        self._entries: dict[int, tuple[int, Report]] = {}
        self._lock = Lock()
        self._array: Any = None
        if not self._path.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {self._path.parent} to write {self._path.name} in.")
        if self._is_taken() and not is_zarr(self._path):
            raise FileExistsError(
                f"{self._path} exists and is not a Zarr store, so it is left alone. Use another name."
            )
        if self._is_taken() and not overwrite:
            self._require_same_job(zarr.open(self._path, mode="r"))

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take up the earlier run, or start one. One that fails before its first block leaves nothing in the way."""
        import zarr

        if self._is_taken() and not self._overwrite:
            self._array = zarr.open_array(self._path, mode="r+")
            self._require_same_job(self._array)
            self._read_journal()
            yield
            return
        if self._is_taken():
            self._remove_old_store()
        grid, dtype = self._job.grid, self._job.source.dtype
        self._array = zarr.create_array(
            self._path,
            shape=grid.layout.shape,
            chunks=grid.block_shape,
            dtype=dtype,
            fill_value=dtype.type(np.nan),
            attributes=self._attributes,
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

    def require_same_input(self, number: int, found: int) -> None:
        """Refuse to go on if a finished block was made from other samples."""
        if found != self._entries[number][0]:
            self._refuse("a run on other data, or with another mask")

    def write(self, number: int, piece: Piece, input_checksum: int) -> None:
        """Store a block, then note it in the journal. Any thread may call this."""
        with self._lock:
            self._mark(complete=False)
        self._array[self.blocks[number]] = piece.values
        report = asdict(replace(piece.report, history=()))
        entry = {"block": number, "input": input_checksum, "stored": self._has_chunk(number), "report": report}
        with self._lock, (self._path / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write("\n" + json.dumps(entry))  # on a line of its own, even after one that was cut short
            self._entries[number] = input_checksum, piece.report

    def complete(self) -> Report:
        """Mark the run as finished, and report on all of it."""
        report = merge([self._entries[number][1] for number in range(len(self.blocks))])
        self._mark(complete=True)
        return report

    def lazy(self) -> Any:
        """The store as a dask array, under a new name each time so that no cache shows an earlier state."""
        import dask.array as da

        return da.from_array(self._array, self._array.chunks, name=f"wl1-store-{uuid4().hex}")

    def _is_taken(self) -> bool:
        return self._path.exists() and (not self._path.is_dir() or any(self._path.iterdir()))

    def _has_chunk(self, number: int) -> bool:
        """Zarr keeps no file for a chunk that is all NaN."""
        position = self._job.grid.position(self.blocks[number])
        return (self._path / self._array.metadata.encode_chunk_key(position)).exists()

    def _mark(self, complete: bool) -> None:
        if self._array.attrs["wl1_run"]["complete"] != complete:
            self._array.attrs["wl1_run"] = {**self._run, "complete": complete}

    def _fingerprint(self) -> int:
        """Tells most inputs apart at once, from crops of the first plane."""
        count, regions = places(self._job.grid, self._job.plane_of(self.blocks[0]), self._job.settings)
        return checksum(*self._job.source.read(*regions[:count]))

    def _require_same_job(self, array: Any) -> None:
        run, grid = array.attrs.get("wl1_run"), self._job.grid
        if not isinstance(run, Mapping) or run.get("format") != FORMAT:
            self._refuse("other data")
        if (run.get("version"), run.get("release")) != (VERSION, __version__):
            self._refuse(f"a run by another release of napari-wl1 ({run.get('release')})")
        then, now = array.attrs.get("wl1", {}).get("settings", {}), self._attributes["wl1"]["settings"]
        if changed := [name for name in now if then.get(name, now[name]) != now[name]]:
            self._refuse(f"a run with other settings ({', '.join(changed)})")
        same_array = (array.shape, array.chunks, array.dtype) == (
            grid.layout.shape,
            grid.block_shape,
            self._job.source.dtype,
        )
        if not same_array or run.get("input") != self._run["input"]:
            self._refuse("a run on other data, or with another mask")

    def _refuse(self, content: str) -> NoReturn:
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
                    self._entries[entry["block"]] = entry["input"], Report(**entry["report"])
            except (ValueError, LookupError, TypeError):
                continue

    def _remove_old_store(self) -> None:
        """Set it aside first: if the input then changes or fails, the input is read from it."""
        aside = self._path.rename(self._path.with_name(f".{self._path.name}.{uuid4().hex}.old"))
        independent = False
        try:
            with suppress(OSError):
                independent = self._fingerprint() == self._run["input"]
        finally:
            if not independent:
                aside.rename(self._path)
        if not independent:
            raise FileExistsError(f"{self._path} holds the input, which overwriting would destroy. Use another name.")
        shutil.rmtree(aside)
