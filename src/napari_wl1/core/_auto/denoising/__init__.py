"""The automatic denoiser, for real data with nothing missing."""

from .method import solve
from .white import remove_white_noise

__all__ = ["remove_white_noise", "solve"]
