"""What noise the data holds, measured from the data, and the transforms that make it unit white noise."""

from .estimate import band_sigma, estimate_sigma, fit_noise, noise_model, relative_noise
from .model import NoiseModel

__all__ = ["NoiseModel", "band_sigma", "estimate_sigma", "fit_noise", "noise_model", "relative_noise"]
