"""The table of methods."""

from .._auto.method import Automatic
from .._contract.method import Method
from .._paper.method import Paper

METHODS: list[Method] = [Automatic(), Paper()]


def presets() -> dict[str, tuple[str, str]]:
    """The values of `frame` and `weights` that a menu offers, under their labels."""
    return {label: values for method in METHODS for label, values in method.presets().items()}


def method_for(frame: str) -> Method:
    return next(method for method in METHODS if any(frame == own for own, _ in method.presets().values()))
