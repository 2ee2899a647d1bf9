"""The commands inpaint and denoise. Each field of `Settings` is a flag, with its help from the docstring."""

import argparse
import inspect
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core._settings.settings import Settings
from ..core._settings.values import DEFAULTS, choices

_COMMANDS = {
    "inpaint": "Fill missing samples: NaN, the file's no-data value, and whatever --mask marks.",
    "denoise": "Remove noise, whose level is estimated unless --sigma gives it. Missing samples are filled too.",
}
_WHOLE = ("channel_axis", "levels", "reweightings", "patch_size", "max_iter", "rng")
_NOTES = {  # where the docstring speaks of Python
    "sigma": "The noise's standard deviation in the data's units: one number, one a band (1.5,2,2), or auto.",
    "channel_axis": "The axis of the bands, which are recovered jointly, or none. By default, as the file says.",
    "axes": "The one to three axes solved together, such as 1,2. By default all but the bands; the rest are a batch.",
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


def _run(request: argparse.Namespace) -> int:
    from ._batch import run

    request.options = {name: getattr(request, name) for name in DEFAULTS if hasattr(request, name)}
    request.options.setdefault("progress", sys.stderr.isatty() and not request.quiet)
    if request.invert_mask and not request.mask:
        request.parser.error("--invert-mask needs --mask")
    try:
        request.settings = _settings(request)
    except (OSError, ValueError, TypeError) as error:
        request.parser.error(str(error))
    return run(request)


def _settings(request: argparse.Namespace) -> Settings:
    from ..core._api import denoising
    from ..core._settings.settings import resolve

    stored = Settings.load(request.settings_file) if request.settings_file else None
    return (denoising if request.command == "denoise" else resolve)(stored, request.options)


def _add_files(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("inputs", nargs="+", metavar="IN", help="ENVI, MATLAB, CSV, NumPy, TIFF, PNG, JPEG or Zarr files, or folders.")
    add("--variable", metavar="NAME", help="The array or column to take from a file that holds several.")
    add("--missing-value", type=float, metavar="X", help="Samples of this value are missing too.")
    add("--mask", metavar="FILE", help="Non-zero where samples are missing; or a folder of masks named as the inputs.")
    add("--mask-variable", metavar="NAME", help="The array to take from the mask's file.")
    add("--invert-mask", action="store_true", help="The mask is non-zero where samples are observed.")

    add = parser.add_argument_group("output").add_argument
    kinds = ("tif", "hdr", "png", "npy", "npz", "csv", "zarr")
    add("-o", "--output", required=True, metavar="OUT", help=f"A file ending in {', '.join(kinds)}; or a folder.")
    add("--format", choices=kinds, help="The format of outputs in a folder. By default each input's own, or else tif.")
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
