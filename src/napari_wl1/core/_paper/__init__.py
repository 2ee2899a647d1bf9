"""The paper's convex problems: weighted ℓ1 minimisation in a wavelet basis or in Haar framelets."""

from .method import solve

__all__ = ["solve"]
