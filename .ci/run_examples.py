"""Run example scripts to their end, on a virtual screen if need be, with no waiting for windows to be closed."""

import runpy
import subprocess
import sys
from pathlib import Path

RUNNER = """
import runpy, sys, napari
napari.run = lambda **options: None
sys.argv = sys.argv[1:]
runpy.run_path(sys.argv[0], run_name="__main__")
napari.Viewer.close_all()
"""

with runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "_display.py"))["virtual_display"]():
    for script in sys.argv[1:]:
        print(Path(script).name, flush=True)
        subprocess.run([sys.executable, "-c", RUNNER, script], check=True, timeout=180)
