"""What noise the data holds, measured from the data, and the transforms that make it unit white noise."""

from .estimate import band_sigma, estimate_sigma, fit_noise, noise_model, relative_noise
from .model import NoiseModel
from .whitening import Whitening

__all__ = ["NoiseModel", "Whitening", "band_sigma", "estimate_sigma", "fit_noise", "noise_model", "relative_noise"]
