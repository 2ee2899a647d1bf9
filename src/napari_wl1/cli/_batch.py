"""Which file goes where, what is skipped, and what the user is told."""

import glob
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..core._results import Reconstruction
from ..io import _envi
from ..io._atomic import is_zarr
from ..io._formats import FORMATS, files_of, format_of, output_name, written_format
from ._inputs import parts_of
from ._origin import note_origin
from ._restoration import Restoration


def run(request: Namespace) -> int:
    """Restore every input, going on after one that fails. Gives the exit code."""
    sources = _sources(request)
    output = Path(request.output).expanduser()
    batch = _is_folder(request, output, len(sources))
    targets = [output / output_name(source, request.format) if batch else output for source in sources]
    protected = {
        file for path in [*sources, *([Path(request.mask)] if request.mask else [])] for file in parts_of(path)
    }
    claimed: dict[Path, Path] = {}
    failures = 0
    for number, (source, target) in enumerate(zip(sources, targets, strict=True), 1):
        try:
            if (first := claimed.setdefault(target, source)) != source:
                raise ValueError(f"Its output {target} is also that of {first}; rename one, or run them apart.")
            if protected & {place for file in files_of(target) for place in (file.resolve(), *file.resolve().parents)}:
                raise ValueError(f"The output {target} would replace an input; choose another name or folder.")
            with _plain_warnings(source):
                outcome = _process(Restoration.of(request, source, target), batch)
        except Exception as error:
            failures += 1
            cause = str(error) or type(error).__name__
            _complain("error", cause if str(source) in cause else f"{source}: {cause}")
        else:
            if not request.quiet:
                print(f"[{number}/{len(sources)}] " * batch + f"{source} -> {target}: {outcome}", flush=True)
    if len(sources) > 1 and not request.quiet:
        print(f"{len(sources) - failures} of {len(sources)} files done.")
    return 1 if failures else 0


def _process(restoration: Restoration, batch: bool) -> str:
    if batch and not restoration.request.overwrite and restoration.is_finished():
        return "skipped, finished before"
    result = restoration.run()
    note_origin(restoration.target, restoration.origin, restoration.settings, batch)
    return _summary(result)


def _summary(result: Reconstruction) -> str:
    sigma = np.ravel(result.sigma)[np.isfinite(np.ravel(result.sigma))]
    facts = ["done" if result.converged else "not converged"]
    if any(sigma):
        facts.append(f"sigma {sigma[0]:.4g}" if len(sigma) == 1 else f"sigma {min(sigma):.4g} to {max(sigma):.4g}")
    if result.estimated_rmse is not None:
        facts.append(f"estimated RMSE {result.estimated_rmse:.4g}")
    return ", ".join(facts)


def _sources(request: Namespace) -> list[Path]:
    """The inputs, with folders and patterns expanded, and each ENVI cube once though both its files are named."""
    paths = []
    for name in map(os.path.expanduser, request.inputs):
        matches = [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]  # Windows leaves * to us
        for path in map(Path, matches):
            if path.is_dir() and not is_zarr(path) and path.suffix != ".zarr":
                paths += _inputs_in(path)
            else:
                paths.append(path)
    if request.mask and len(paths) > 1:  # a pattern or a folder may take in the mask too
        paths = [path for path in paths if parts_of(path) != parts_of(Path(request.mask)) or not parts_of(path)]
    if not paths:
        request.parser.error(f"There is no file of a known format in {', '.join(request.inputs)}")
    distinct: dict[frozenset[Path], Path] = {}
    for path in paths:
        distinct.setdefault(parts_of(path), path)
    return list(distinct.values())


def _inputs_in(folder: Path) -> list[Path]:
    """The files of known formats. The others are named in a warning."""
    items = [item for item in sorted(folder.iterdir()) if not item.name.startswith(".")]
    inputs = list(filter(_is_input, items))
    taken = {part for path in inputs for part in parts_of(path)}
    if others := [item.name for item in items if item.resolve() not in taken]:
        _complain("warning", f"{folder}: These are of no known format, and are left out: {', '.join(others)}")
    return inputs


def _is_input(path: Path) -> bool:
    """Whether to take a file that was found in a folder. Statistics and previews may lie beside an ENVI header."""
    if not format_of(path):
        return False
    header = None if path.suffix.lower() in FORMATS or path.is_dir() else _envi.header_of(path)
    return header is None or _envi.data_of(header) == path


def _is_folder(request: Namespace, output: Path, count: int) -> bool:
    """Whether OUT is a folder for the outputs, and not the one output."""
    if output.is_dir() and not is_zarr(output) and output.suffix != ".zarr":
        return True
    if output.suffix.lower() not in FORMATS and (count > 1 or not output.suffix or request.output[-1] in "/\\"):
        return True
    if count > 1:
        request.parser.error(f"There are {count} inputs, so -o must name a folder, not {output}")
    if request.format:
        request.parser.error(f"--format is for outputs in a folder; the name {output} says its own")
    try:
        written_format(output)
    except ValueError as error:
        request.parser.error(str(error))
    return False


@contextmanager
def _plain_warnings(source: Path) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("warning", f"{source}: {message}")
        yield


def _complain(severity: str, message: str) -> None:
    tqdm.write(f"napari-wl1: {severity}: {' '.join(message.splitlines())}", file=sys.stderr)
