"""The start and the end of the process: the commands, signals and the exit code.

A command is a module with `add_commands(add)`. `add(name, purpose, usage, run)` gives the parser for its arguments, and
`run(arguments)` gives the exit code. Heavy imports belong inside `run`, so that --help is quick.
"""

import argparse
import io
import re
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from . import _plan, _restore

_COMMANDS = (_restore, _plan)
_EXAMPLES = """\
examples:
  napari-wl1 inpaint scan.tif --mask unscanned.png -o filled.tif
  napari-wl1 denoise cube.hdr -o clean.hdr
  napari-wl1 denoise frames/*.tif --settings settings.json -o clean/
  napari-wl1 inpaint scene.zarr --effort fast -o filled.zarr
  napari-wl1 plan so-far.tif --count 2000 -o next.csv

exit codes: 0 done, 1 a file failed, 2 wrong usage, 130 interrupted"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Gives 0 on success, 1 if a file failed and 130 if interrupted; exits with 2 on wrong usage."""
    parsed = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A file's name may not fit the terminal's code page.
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # A killed job then clears up its drafts too.
    try:
        return parsed.run(parsed)
    except KeyboardInterrupt:
        print("napari-wl1: interrupted. To go on, run the command again without --overwrite.", file=sys.stderr)
        return 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(epilog=_EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # In "--axes -2,-1" the numbers are a value.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"napari-wl1: error: {' '.join(message.split()).rstrip('.')}. See {self.prog} --help.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="napari-wl1", description="Inpaint and denoise signals, images, volumes and cubes.")
    parser.add_argument("--version", action="version", version=f"napari-wl1 {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, purpose: str, usage: str, run: Callable[[argparse.Namespace], int]) -> argparse.ArgumentParser:
        usage = f"napari-wl1 {name} {usage}"
        command = commands.add_parser(name, help=purpose, description=purpose, usage=usage, allow_abbrev=False)
        command.set_defaults(parser=command, run=run)
        return command

    for module in _COMMANDS:
        module.add_commands(add)
    return parser
