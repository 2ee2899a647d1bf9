"""Which file goes where."""

import glob
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..io import _envi
from ..io._atomic import is_zarr
from ..io._formats import SUFFIXES, files_of, format_of, output_name, parts_of, written_format
from .options import Batch


@dataclass(frozen=True)
class Files:
    pairs: list[tuple[Path, Path]]  # each input with its output
    left_out: list[Path]  # what lies in the inputs' folders, but is of no known format
    in_folder: bool  # whether the outputs were named by their folder
    _protected: frozenset[Path]
    _makers: dict[Path, Path]  # the first input for each output

    def require_safe(self, source: Path, target: Path) -> None:
        """Refuse an output that would replace another, or anything that is read."""
        if (first := self._makers[target]) != source:
            raise ValueError(f"Its output {target} is also that of {first}; rename one, or run them apart.")
        written = [file.resolve() for file in files_of(target)]
        if any(place in self._protected for file in written for place in (file, *file.parents)):
            raise ValueError(f"The output {target} would replace an input; choose another name or folder.")


def plan_files(names: Sequence[str | Path], output: str | Path, batch: Batch) -> Files:
    """`names` are files, folders or patterns, and `output` is a file or a folder. A ValueError says what is amiss."""
    found, left_out = _expanded(names)
    marks = [Path(name).expanduser() for name in (batch.inputs.mask, batch.inputs.region) if name]
    if len(found) > 1:  # A pattern or a folder may take in the mask too.
        found = [path for path in found if resolved_parts(path) not in map(resolved_parts, marks)]
    distinct: dict[frozenset[Path], Path] = {}  # The two files of an ENVI cube are one input.
    sources = [path for path in found if distinct.setdefault(resolved_parts(path), path) is path]
    if not sources:
        others = f", only {', '.join(path.name for path in left_out)}" if left_out else ""
        raise ValueError(f"There is no file of a known format in {', '.join(map(str, names))}{others}.")
    target = Path(output).expanduser()
    in_folder = _names_folder(str(output), target, several=len(sources) > 1 or is_folder(Path(names[0])))
    if not in_folder:
        _require_one_file(target, len(sources), batch)
    pairs = [(source, target / output_name(source, batch.format) if in_folder else target) for source in sources]
    read = [*sources, *(item for mark in marks for item in (mark.iterdir() if is_folder(mark) else [mark]))]
    protected = frozenset(part for path in read if not is_folder(path) for part in resolved_parts(path))
    return Files(pairs, left_out, in_folder, protected, {target: source for source, target in reversed(pairs)})


def is_folder(path: Path) -> bool:
    """Whether a path is a folder of files, and not a Zarr store."""
    return path.is_dir() and not is_zarr(path) and path.suffix != ".zarr"


def resolved_parts(path: Path) -> frozenset[Path]:
    """The files that make up an input."""
    return frozenset(part.resolve() for part in parts_of(path))


def _expanded(names: Sequence[str | Path]) -> tuple[list[Path], list[Path]]:
    """The inputs, and the other things in their folders."""
    found, left_out = [], []
    for name in map(os.path.expanduser, names):
        matches = [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]  # Windows leaves * to us.
        for path in map(Path, matches):
            if not is_folder(path):
                found.append(path)
                continue
            items = [item for item in sorted(path.iterdir()) if not item.name.startswith(".")]
            inputs = list(filter(_is_input, items))
            taken = {part for item in inputs for part in resolved_parts(item)}
            found += inputs
            left_out += [item for item in items if item.resolve() not in taken]
    return found, left_out


def _is_input(path: Path) -> bool:
    """Whether to take a file that was found in a folder. Statistics and previews may lie beside an ENVI header."""
    if not os.access(path, os.R_OK) or not format_of(path):
        return path.suffix.lower() in SUFFIXES and not path.is_dir()
    header = None if path.suffix.lower() in SUFFIXES or path.is_dir() else _envi.header_of(path)
    return header is None or _envi.data_of(header) == path


def _names_folder(name: str, output: Path, several: bool) -> bool:
    is_plain = output.suffix.lower() not in SUFFIXES and (several or not output.suffix or name[-1] in "/\\")
    return is_plain or is_folder(output)


def _require_one_file(output: Path, count: int, batch: Batch) -> None:
    if count > 1:
        raise ValueError(f"There are {count} inputs, so the output must name a folder, not {output}.")
    if batch.format:
        raise ValueError(f"format= is for outputs in a folder; the name {output} says its own.")
    written_format(output)
