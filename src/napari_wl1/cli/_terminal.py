"""Messages for the terminal: each on one line, and with flags in place of Python's keywords."""

import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..core._settings.values import DEFAULTS

_NAMES = "|".join(
    [
        *DEFAULTS,
        "variable|missing(?:_value)?|(?:invert_)?mask(?:_variable)?|region|keep_gaps|format|dtype|uncertainty|overwrite",
    ]
)
_VALUE = r'"[\w-]*"|\([-\d, ]*\)|-?\d(?:[\d.]*\d)?|True|False|None'
_KEYWORD = re.compile(
    rf"(?<!\S)(?:(?P<name>{_NAMES})=(?P<value>{_VALUE})?(?: \(--[^)]*\))?|(?P<bare>channel_axis|max_iter|patch_size))"
    r"(?=[,.;:)]*(?:\s|$))"
)


def in_flags(message: str) -> str:
    """A message of the library's, as the command line says it.

    >>> in_flags('Name them with axes=, such as axes=(-2, -1), use sigma="auto" or raise max_iter.')
    'Name them with --axes, such as --axes -2,-1, use --sigma auto or raise --max-iter.'
    """

    def flag(match: re.Match[str]) -> str:
        name = (match["name"] or match["bare"]).replace("_", "-")
        name, value = "mask" if name == "missing" else name, re.sub(r'[" ()]|,\)', "", match["value"] or "")
        return {"": f"--{name}", "True": f"--{name}", "False": f"--no-{name}"}.get(value, f"--{name} {value.lower()}")

    return _KEYWORD.sub(flag, message)


def complain(severity: str, message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"napari-wl1: {severity}: {in_flags(' '.join(message.splitlines()))}", file=sys.stderr)


@contextmanager
def warnings_to(show: Callable[[str], None]) -> Iterator[None]:
    """Hand over the text of each warning, even if an earlier file gave the same one."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: show(str(message))
        yield
