"""Automatic inpainting of real data."""

from .candidates.kriged_patches import krige_noisy
from .excerpts import solve

__all__ = ["krige_noisy", "solve"]
