"""The commands inpaint and denoise. Each field of `Settings` is a flag, with its help from the docstring."""

import argparse
import inspect
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core._settings.settings import Settings
from ..core._settings.values import DEFAULTS, choices
from ._flags import add_inputs, inputs_of
from ._terminal import complain, in_flags, warnings_to

if TYPE_CHECKING:
    from .._batch import FileOutcome, Files

_COMMANDS = {
    "inpaint": "Fill missing samples: NaN, the file's no-data value, and whatever --mask marks.",
    "denoise": "Remove noise, whose level is estimated unless --sigma gives it. Missing samples are filled too.",
}
_ENDINGS = ("tif", "ome.tif", "hdr", "png", "npy", "npz", "csv", "nc", "h5", "mrc", "wav", "zarr", "ome.zarr")
_OF_A_BATCH = ("keep_gaps", "format", "dtype", "uncertainty", "overwrite", "scheduler")
_WHOLE = ("channel_axis", "levels", "reweightings", "patch_size", "max_iter", "rng")
_NOTES = {  # where the docstring speaks of Python
    "sigma": "The noise's standard deviation in the data's units: one number, one a band (1.5,2,2), or auto.",
    "channel_axis": "The axis of the bands, which are recovered jointly, or none. By default, as the file says.",
    "axes": "The one to three axes solved together, such as 1,2. By default, as the file says; the rest are a batch.",
    "weights": f"The weights of the l1 norm: {', '.join(choices('weights'))}, or a .npy file of your own.",
    "lam": "The paper's lambda, in place of --sigma.",
    "rng": "Seeds the choice of hidden samples.",
    "progress": "Show a progress bar. By default there is one in a terminal.",
}


def add_commands(add: Callable[..., argparse.ArgumentParser]) -> None:
    for name, purpose in _COMMANDS.items():
        parser = add(name, purpose, "IN [IN ...] -o OUT [options]", _run)
        _add_files(parser)
        _add_options(parser)


def _run(arguments: argparse.Namespace) -> int:
    from .._batch import Batch, plan_files, restore_all
    from ..core._contract.steps import finish

    options = {name: getattr(arguments, name) for name in DEFAULTS if hasattr(arguments, name)}
    options.setdefault("progress", sys.stderr.isatty() and not arguments.quiet)
    flags = {name: getattr(arguments, name) for name in _OF_A_BATCH}
    given = frozenset(options.keys() & {"axes", "channel_axis"})
    try:
        batch = Batch(_settings(arguments, options), inputs_of(arguments), given, **flags)
        files = plan_files(arguments.inputs, arguments.output, batch)
    except (OSError, ValueError, TypeError) as error:
        arguments.parser.error(in_flags(str(error)))
    if files.left_out:
        complain("warning", f"These are of no known format, and are left out: {', '.join(map(str, files.left_out))}")
    log = _Log(files, arguments.quiet)
    with warnings_to(log.warn):
        outcomes = finish(restore_all(files, batch, log.report))
    failures = sum(outcome.failed for outcome in outcomes)
    if len(outcomes) > 1 and not arguments.quiet:
        print(f"{len(outcomes) - failures} of {len(outcomes)} files done.")
    return 1 if failures else 0


class _Log:
    """Prints a line for each file, and under it the findings that were not already given as warnings."""

    def __init__(self, files: "Files", quiet: bool) -> None:
        self._files, self._quiet, self._done = files, quiet, 0
        self._warned: set[str] = set()

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            complain("warning", f"{self._files.pairs[self._done][0]}: {message}")

    def report(self, outcome: "FileOutcome") -> None:
        if outcome.failed:
            complain(
                "error", outcome.text if str(outcome.source) in outcome.text else f"{outcome.source}: {outcome.text}"
            )
        elif not self._quiet:
            count = f"[{self._done + 1}/{len(self._files.pairs)}] " * self._files.in_folder
            findings = [f"  {in_flags(finding)}" for finding in outcome.findings if finding not in self._warned]
            print(f"{count}{outcome.source} -> {outcome.target}: {outcome.text}", *findings, sep="\n", flush=True)
        self._done, self._warned = min(self._done + 1, len(self._files.pairs) - 1), set()


def _settings(arguments: argparse.Namespace, options: dict[str, Any]) -> Settings:
    from ..core._api import denoising
    from ..core._settings.settings import resolve

    stored = Settings.load(arguments.settings_file) if arguments.settings_file else None
    return (denoising if arguments.command == "denoise" else resolve)(stored, options)


def _add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="IN", help="Images, cubes, tables, sound or Zarr stores; or folders."
    )
    add_inputs(parser)
    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", required=True, metavar="OUT", help=f"A file ending in {', '.join(_ENDINGS)}; or a folder.")
    add("--format", choices=_ENDINGS, help="The format of outputs in a folder. By default each input's own, or tif.")
    add("--keep-gaps", action="store_true", help="No-data stays no-data. Only what --mask marks is filled.")
    add("--uncertainty", action="store_true", help="Store each sample's expected error too, in a .zarr output.")
    add("--dtype", type=_dtype, metavar="TYPE", help="Such as uint16, or same as the input. Rounds and clips.")
    add("--overwrite", action="store_true", help="Replace outputs that exist. Otherwise a batch skips finished ones.")
    add("--scheduler", metavar="ADDRESS", help="Compute on this dask.distributed scheduler.")
    add("-q", "--quiet", action="store_true", help="Print only warnings and errors.")


def _add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("--settings", dest="settings_file", metavar="FILE", help="Saved by the Reconstruct widget. Flags override it.")
    described = dict(re.findall(r"^(\w+) : .*\n +(.*)", inspect.getdoc(Settings) or "", re.M)) | _NOTES
    for name, default in DEFAULTS.items():
        text = described.get(name, "").replace("`", "").replace("%", "%%")
        if default is not None and name not in ("sigma", "progress"):
            text += f" Default: {default}."
        add("--" + name.replace("_", "-"), default=argparse.SUPPRESS, help=text, **_kind(name, default))


def _kind(name: str, default: Any) -> dict[str, Any]:
    if isinstance(default, bool):
        return {"action": argparse.BooleanOptionalAction}
    if name == "weights":
        return {"type": _weights, "metavar": "W"}
    if choices(name):
        return {"choices": choices(name)}
    return {"type": _value, "metavar": "N" if name in _WHOLE else name.upper()}


def _value(text: str) -> Any:
    """A number, a list of numbers, None or a word. `Settings` says whether the option takes that."""
    if "," in text:
        return [_value(part) for part in text.split(",") if part.strip()]
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return None if text.lower() == "none" else text


def _weights(text: str) -> Any:
    if not text.lower().endswith(".npy"):
        return text
    from ..io import read

    try:
        return read(text).data
    except (OSError, ValueError) as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _dtype(text: str) -> str:
    if text != "same" and (text not in np.sctypeDict or np.dtype(text).kind not in "uifc"):
        raise argparse.ArgumentTypeError(f"{text!r} is not a type such as uint8, uint16, float32 or same")
    return text
