"""The automatic denoiser, for real data with nothing missing."""

from .bands import remove_white_noise
from .method import solve
from .risk import LITTLE_REMOVED

__all__ = ["LITTLE_REMOVED", "remove_white_noise", "solve"]
