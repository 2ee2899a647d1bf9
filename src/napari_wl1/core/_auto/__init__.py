"""The automatic method: inpainting, denoising, or both."""

from .method import solve

__all__ = ["solve"]
