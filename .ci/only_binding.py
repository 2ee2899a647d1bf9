"""Run pytest in an environment that holds one Qt binding and no other: `only_binding.py PySide6 [arguments]`."""

import os
import sys
from importlib.util import find_spec

import pytest

wanted, *arguments = sys.argv[1:]
installed = [binding for binding in ("PyQt5", "PyQt6", "PySide2", "PySide6") if find_spec(binding)]
if installed != [wanted]:
    sys.exit(f"Expected {wanted} alone, and found {installed}.")
os.environ.update(QT_API=wanted.lower(), PYTEST_QT_API=wanted.lower())
sys.exit(pytest.main(arguments))
