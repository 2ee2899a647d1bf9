"""The Reconstruct widget."""

from ._widget import ReconstructWidget

__all__ = ["ReconstructWidget"]
