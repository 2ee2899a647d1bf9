"""Completing the spectra of pixels that lack some of many bands, with a low-rank Gaussian model of all spectra."""

from dataclasses import dataclass

import numpy as np

_MOST_RANK = 40
_TRAINING_PIXELS = 4000
_ROUNDS = 8  # of completing the training spectra and fitting the model again
_CHUNK = 4096  # pixels completed at once


@dataclass(frozen=True)
class SpectralModel:
    """A spectrum is `mean + loadings @ z` plus white noise of unit variance times `noise`, for standard normal z."""

    mean: np.ndarray
    loadings: np.ndarray
    noise: float

    @classmethod
    def learn(cls, values: np.ndarray, known: np.ndarray, guess: np.ndarray) -> "SpectralModel":
        """Fit (bands, pixels) values, whose gaps start from `guess`."""
        pixels = np.flatnonzero(known.any(axis=0))
        pixels = pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), _TRAINING_PIXELS)).astype(int)]
        known = known[:, pixels]
        spectra = np.where(known, values[:, pixels], guess[:, pixels]).astype(float)
        rank = int(np.clip(known.sum(axis=0).mean() // 2, 1, _MOST_RANK))
        for _ in range(_ROUNDS if known.mean() < 0.9 else 2):
            mean = spectra.mean(axis=1)
            powers, axes = np.linalg.eigh(np.cov(spectra, bias=True))
            noise = max(powers[:-rank].mean() / known.mean(), 1e-9 * powers[-1], 1e-20)
            model = cls(mean, axes[:, -rank:] * np.sqrt(powers[-rank:].clip(0)), noise)
            spectra = np.where(known, spectra, model.predict(spectra, known))
        return model

    def predict(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The expected noiseless spectrum of each of (bands, pixels), given its known bands."""
        bands, rank = self.loadings.shape
        outer = (self.loadings[:, :, None] * self.loadings[:, None]).reshape(bands, -1)
        result = np.empty_like(values)
        for start in range(0, values.shape[1], _CHUNK):
            part = np.s_[:, start : start + _CHUNK]
            precision = (known[part].T @ outer).reshape(-1, rank, rank) + self.noise * np.eye(rank)
            evidence = ((values[part] - self.mean[:, None]) * known[part]).T @ self.loadings
            result[part] = (
                self.mean[:, None] + self.loadings @ np.linalg.solve(precision, evidence[..., None])[..., 0].T
            )
        return result
