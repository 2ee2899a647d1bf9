"""Gives real viewers a screen where the machine has none."""

import atexit
import runpy
from contextlib import ExitStack
from pathlib import Path

_display = ExitStack()


def pytest_configure():
    scripts = Path(__file__).parents[1] / "scripts"
    _display.enter_context(runpy.run_path(str(scripts / "_display.py"))["virtual_display"]())
    atexit.register(_display.close)  # registered before Qt's own clean-up, so it runs after it
