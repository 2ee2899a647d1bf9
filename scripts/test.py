"""Set up and run the tests: `python scripts/test.py [pytest's arguments]`."""

import sys

from _bootstrap import run, set_up

sys.exit(run(set_up("test"), "-m", "pytest", *sys.argv[1:]))
