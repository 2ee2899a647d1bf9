"""Automatic inpainting of real data, with or without noise."""

from .method import solve

__all__ = ["solve"]
