"""The Inspect widget: coefficient trees, plots, and the comparison of weightings."""

from .widget import InspectWidget

__all__ = ["InspectWidget"]
