"""Restore signals, images, volumes and cubes from a fraction of their samples, or from noisy ones.

Names load on first use, so importing the package costs almost nothing and needs neither Qt nor napari.
"""

import concurrent.futures.thread  # noqa: F401 - a thread that outlives the main one could no longer import it

import lazy_loader as _lazy

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)  # the names are in __init__.pyi
__all__ = [name for name in __all__ if name not in ("io", "layers", "trees")]  # `import *` loads no submodule
