"""Completing the spectra of pixels that lack some of many bands, with a low-rank Gaussian model of all spectra."""

from dataclasses import dataclass

import numpy as np

_MOST_RANK = 40
_TRAINING_PIXELS = 4000
_ROUNDS = 8  # of completing the training spectra and fitting the model again
_LEAST_NOISE = 1e-6  # as a share of the mean variance
_CHUNK = 4096  # pixels completed at once


@dataclass(frozen=True)
class SpectralModel:
    """A spectrum is `mean + noise * (loadings @ z + e)`, where z and e are standard normal."""

    mean: np.ndarray
    noise: np.ndarray
    loadings: np.ndarray

    @classmethod
    def learn(cls, values: np.ndarray, known: np.ndarray, guess: np.ndarray) -> "SpectralModel":
        """Fit (bands, pixels) values, whose gaps start from `guess`."""
        pixels = np.flatnonzero(known.any(axis=0))
        pixels = pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), _TRAINING_PIXELS)).astype(int)]
        known = known[:, pixels]
        spectra = np.where(known, values[:, pixels], guess[:, pixels]).astype(float)
        rank = int(np.clip(known.sum(axis=0).mean() // 2, 1, _MOST_RANK))
        for _ in range(_ROUNDS if known.mean() < 0.9 else _ROUNDS // 2):
            covariance = np.cov(spectra, bias=True)
            covariance += np.eye(len(covariance)) * max(_LEAST_NOISE * covariance.diagonal().mean(), 1e-20)
            # A band's noise is what the others cannot predict. Only its known samples hold any.
            noise = (np.linalg.inv(covariance).diagonal() * known.mean(axis=1).clip(0.01)) ** -0.5
            powers, axes = np.linalg.eigh(covariance / np.outer(noise, noise))
            model = cls(spectra.mean(axis=1), noise, axes[:, -rank:] * np.sqrt((powers[-rank:] - known.mean()).clip(0)))
            spectra = np.where(known, spectra, model.predict(spectra, known))
        return model

    def predict(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The expected noiseless spectrum of each of (bands, pixels), given its known bands."""
        bands, rank = self.loadings.shape
        outer = (self.loadings[:, :, None] * self.loadings[:, None]).reshape(bands, -1)
        result = np.empty_like(values)
        for start in range(0, values.shape[1], _CHUNK):
            part = np.s_[:, start : start + _CHUNK]
            precision = (known[part].T @ outer).reshape(-1, rank, rank) + np.eye(rank)
            evidence = ((values[part].T - self.mean) / self.noise * known[part].T) @ self.loadings
            factors = np.linalg.solve(precision, evidence[..., None])[..., 0]
            result[part] = (self.mean + self.noise * (factors @ self.loadings.T)).T
        return result
