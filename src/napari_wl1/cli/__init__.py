"""The `napari-wl1` command. Needs neither Qt nor napari."""

from ._main import main

__all__ = ["main"]
