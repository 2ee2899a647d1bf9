"""The dock widgets. Each takes the viewer as its only argument."""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)  # The names are in __init__.pyi.
