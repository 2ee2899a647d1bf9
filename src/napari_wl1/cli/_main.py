"""The start and the end of the process: arguments, signals and the exit code."""

import io
import signal
import sys
import threading
from collections.abc import Sequence

from ._arguments import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Gives 0 on success, 1 if a file failed and 130 if interrupted; exits with 2 on wrong usage."""
    request = parse(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not fit the terminal's code page
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a killed job clears up its drafts too
    try:
        from ._batch import run  # only now, so that --help is quick

        return run(request)
    except KeyboardInterrupt:
        print("napari-wl1: interrupted. To go on, run the command again without --overwrite.", file=sys.stderr)
        return 130
