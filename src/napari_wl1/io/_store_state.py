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
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from threading import Lock
from typing import Any
from uuid import uuid4

import numpy as np

from .. import __version__
from ..core._engine.job import Job
from ..core._engine.piece import Piece
from ..core._engine.report import Report, merge
from ..core._engine.source import Source
from ..core._engine.tiling.sample import places
from ..core._settings.record import to_record
from . import _meaning, _zarr
from ._atomic import is_zarr, swap
from ._dataset import Dataset, optional
from ._store_arrays import StoredArray, create_uncertainty
from ._zarr import UNCERTAINTY

FORMAT = "napari-wl1 run"
VERSION = 1
JOURNAL = "wl1-journal.jsonl"
_PART_OF_ARRAY = re.compile(rf"c|c?[\d.]+|\.z(array|attrs|group|metadata)|zarr\.json|{JOURNAL}")
_OTHER_INPUT = "a run on other data, or with another mask or region"


def _checksum(*parts: Source) -> int:
    """Of the observed values and their places. What lies under the mask counts only outside a region."""
    total = 0
    for part in parts:
        total = zlib.crc32(part.damaged().data, total)
        if part.region is not None:
            outside = np.broadcast_to(part.region == 0, part.data.shape)
            total = zlib.crc32(np.packbits(outside).tobytes() + np.asarray(part.data)[outside].tobytes(), total)
    return total


class Store:
    """The store for one job, which `dataset` describes. Making it only checks the path; `opened` creates or reopens it.

    It keeps the uncertainty too if the job is detailed.
    """

    def __init__(
        self, path: str | os.PathLike[str], job: Job, dataset: Dataset, overwrite: bool, attributes: Mapping[str, Any]
    ) -> None:
        optional("zarr")
        if "://" in os.fspath(path):
            raise ValueError(f"Cannot stream to {os.fspath(path)}; give a folder on a local or mounted disk.")
        self._target = target = Path(path).expanduser().resolve()
        if not target.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {target.parent} to write {target.name} in.")
        if _is_taken(target) and not is_zarr(target):
            raise FileExistsError(f"{target} exists and is not a Zarr store, so it is left alone. Use another name.")
        self._path = target.with_name(f".{target.name}.new") if overwrite and _is_taken(target) else target
        self._job, self._dataset, self.blocks = job, dataset, job.grid.blocks()
        count, crops = places(job.grid, job.plane_of(self.blocks[0]), job.settings)
        glance = _checksum(*job.source.read(*crops[:count]))  # It tells most inputs apart at once.
        self._run = {"format": FORMAT, "version": VERSION, "release": __version__, "input": glance, "complete": False}
        self._attributes = json.loads(
            json.dumps({**attributes, "wl1": to_record(replace(job.settings, progress=False))})
        )
        self._entries: dict[int, dict[str, Any]] = {}
        self._arrays: dict[str, StoredArray] = {}
        self._lock = Lock()
        self._can_resume()

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Take up the earlier run, or start one. One that fails before its first block leaves nothing in the way."""
        if self._can_resume():
            self._open(self._path)
            self._read_journal()
            yield
            return
        if self._path != self._target:
            shutil.rmtree(self._path, ignore_errors=True)  # It is the draft of another job.
        if _is_taken(self._path):
            raise FileExistsError(f"{self._path} has appeared since the job was set up. Use another name.")
        try:
            self._create()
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
            if self._run["complete"]:
                self._note(complete=False)
        for name, array in self._arrays.items():
            array.write(self.blocks[number], piece.map(name) if name else piece.values)
        entry: dict[str, Any] = {
            "block": number,
            "input": _checksum(part),
            "halo": halo,
            "stored": self._has_chunks(number),
        }
        entry |= {"rated": piece.uncertainty is not None, "report": asdict(replace(piece.report, history=()))}
        with self._lock, (self._path / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write("\n" + json.dumps(entry))  # on a line of its own, even after one that was cut short
            self._entries[number] = {**entry, "report": piece.report}

    def report(self) -> Report:
        """The report on all blocks."""
        return merge([self._entries[number]["report"] for number in range(len(self.blocks))])

    def complete(self, findings: Sequence[str]) -> None:
        """Mark the run as finished, and put it in its place."""
        if UNCERTAINTY in self._arrays and self.report().solved and not any(e["rated"] for e in self._entries.values()):
            warnings.warn("This method gives no uncertainty, so none is stored.", stacklevel=1)
            self._note(uncertainty=False)
            shutil.rmtree(self._path / UNCERTAINTY)
        self._note(complete=True, findings=list(findings))
        if self._path != self._target:
            _spare_others(self._target, self._path)
            swap([self._path], [self._target])
        self._open(self._target)

    def lazy(self, name: str = "") -> Any:
        """The result or, by its name, the uncertainty as a dask array; None if the store has none."""
        return self._arrays[name].lazy() if name in self._arrays else None

    def _create(self) -> None:
        job, name = self._job, self._target.name
        array, order, held = _zarr.create(self._path, name, self._dataset, job.source.dtype, job.grid.block_shape)
        if job.detailed:
            create_uncertainty(self._path, array)
        self._run |= {"array": array.path, "order": order, "uncertainty": job.detailed, "detailed": job.detailed}
        _zarr.update(_root(self._path), {**self._attributes, "wl1_run": self._run})
        self._open(self._path)
        _meaning.warn_of_losses(name, self._dataset, held, recorded=True)

    def _open(self, path: Path) -> None:
        self._run = _zarr.own_attributes(_root(path))["wl1_run"]
        self._arrays = {"": self._result(path, self._run)}
        if self._run.get("uncertainty"):
            self._arrays[UNCERTAINTY] = StoredArray(path / UNCERTAINTY, self._run["order"])

    def _result(self, path: Path, run: Mapping[str, Any]) -> StoredArray:
        """A run that names neither its array nor an order is a plain array."""
        return StoredArray(path / run.get("array", ""), run.get("order", list(range(len(self._job.grid.block_shape)))))

    def _has_chunks(self, number: int) -> bool:
        return all(array.has_chunk(self._job.grid.position(self.blocks[number])) for array in self._arrays.values())

    def _note(self, **facts: Any) -> None:
        self._run |= facts
        _zarr.update(_root(self._path), {"wl1_run": self._run})

    def _can_resume(self) -> bool:
        if not is_zarr(self._path):
            return False
        if difference := self._difference(_zarr.own_attributes(_root(self._path, "r"))):
            self._refuse(difference)
        return not difference

    def _difference(self, notes: Mapping[str, Any]) -> str | None:
        """What a store holds, if that is not a run of this job."""
        run, job = notes.get("wl1_run"), self._job
        if not isinstance(run, Mapping) or run.get("format") != FORMAT:
            return "other data"
        if (run.get("version"), run.get("release")) != (VERSION, __version__):
            return f"a run by another release of napari-wl1 ({run.get('release')})"
        then, now = notes.get("wl1", {}).get("settings", {}), self._attributes["wl1"]["settings"]
        if changed := [name for name in now if then.get(name, now[name]) != now[name]]:
            return f"a run with other settings ({', '.join(changed)})"
        if job.detailed and not run.get("detailed"):
            return "a run without the uncertainty"
        if run.get("uncertainty") and not job.detailed:
            return "a run with the uncertainty"
        fits = self._result(self._path, run).has_geometry(job.grid.layout.shape, job.grid.block_shape, job.source.dtype)
        return None if fits and run.get("input") == self._run["input"] else _OTHER_INPUT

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
                if entry["stored"] == self._has_chunks(entry["block"]):
                    self._entries[entry["block"]] = {**entry, "report": Report(**entry["report"])}
            except (ValueError, LookupError, TypeError):
                continue


def _is_taken(path: Path) -> bool:
    return path.exists() and (not path.is_dir() or any(path.iterdir()))


def _root(path: Path, mode: str = "r+") -> Any:
    return optional("zarr").open(str(path), mode=mode)


def _spare_others(store: Path, draft: Path) -> None:
    """A result takes the place of one array or of an earlier result. A store that holds more is moved aside."""
    is_ours = is_zarr(store) and _zarr.own_attributes(_root(store, "r"))
    renewed = {UNCERTAINTY, *os.listdir(draft)} if is_ours else set()
    others = (item for item in store.glob("*") if item.name not in renewed)
    if any(is_zarr(item) or not _PART_OF_ARRAY.fullmatch(item.name) for item in others):
        kept = store.rename(store.with_stem(f"{store.stem}.old-{uuid4().hex[:8]}"))
        warnings.warn(f"{store} held more than one array, so it is kept as {kept.name}.", stacklevel=1)
