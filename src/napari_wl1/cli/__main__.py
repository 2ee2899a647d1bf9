"""`python -m napari_wl1.cli`."""

from . import main

raise SystemExit(main())
