"""Set up, and watch napari restore a photograph from 15% of its pixels: `python scripts/demo.py`.

With no display, or with `--picture`, it does the same job and writes output/demo.png.
"""

import argparse
import sys

from _bootstrap import ROOT, run, set_up
from _display import has_display

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--picture", action="store_true", help="write the picture and exit, even with a display")
picture = [ROOT / "output" / "demo.png"] if parser.parse_args().picture or not has_display() else []
sys.exit(run(set_up("all", needs_qt=not picture), ROOT / "scripts" / "_demo_job.py", *picture))
