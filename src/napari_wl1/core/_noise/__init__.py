"""What is wrong with the data, measured from the data, and the transforms that leave only unit white noise."""

from .estimate import band_sigma, estimate_sigma

__all__ = ["band_sigma", "estimate_sigma"]
