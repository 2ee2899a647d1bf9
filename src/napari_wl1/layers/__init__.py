"""What the widgets do, for the console and for scripts. Each function returns its main new layer.

They need no window: a `napari.components.ViewerModel` will do.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)  # The names are in __init__.pyi.
