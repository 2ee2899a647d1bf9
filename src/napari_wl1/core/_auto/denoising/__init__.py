"""The automatic denoiser, for real data with nothing missing."""

from .bands import remove_white_noise
from .method import solve

__all__ = ["remove_white_noise", "solve"]
