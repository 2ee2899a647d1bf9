"""Completing the spectra of pixels that lack some of many bands, with a low-rank Gaussian model of all spectra.

Tipping and Bishop, "Probabilistic principal component analysis", Journal of the Royal Statistical Society B 61 (1999).
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._contract.steps import Step
from ..._numerics.smooth import interpolate
from .blending import blend_weights
from .candidates.surface import TAUT
from .field import Field

_MOST_RANK = 40
_TRAINING_PIXELS = 4000
_ROUNDS = 8  # The training spectra are completed and the model is fitted this many times.
_LEAST_NOISE = 1e-6  # It is a share of the mean variance.
_CHUNK = 4096  # This many pixels are completed at once.
_PRIORS = np.array([0.8, 0.15, 0.05])  # They are for the model, the model with its smoothed residual, and a surface.
_MOST_EXTRAPOLATION = 2.0  # The model may go this many times as far from the mean as any known sample.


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


class Completion(NamedTuple):
    """What the trial decided."""

    model: SpectralModel
    weights: np.ndarray
    share: float  # The model fills this share of the missing samples.


def complete_spectra(field: Field, earlier: Completion | None) -> Generator[Step, None, tuple[Field, Completion]]:
    """Fill the pixels that have any band, which leaves one mask for all bands."""
    bands, seen = len(field.values), np.asarray(field.known.any(axis=0))
    smooth = interpolate(field.values, field.known, TAUT.tension, TAUT.iterations)
    yield Step(0.0, "Learning the spectra", smooth.copy)
    values, known = field.values.reshape(bands, -1), field.known.reshape(bands, -1)
    model = earlier.model if earlier else SpectralModel.learn(values, known, smooth.reshape(bands, -1))
    yield Step(0.0, "Completing the spectra", smooth.copy)
    plausible = _MOST_EXTRAPOLATION * np.abs(field.values).max()
    modelled = model.predict(values, known).reshape(smooth.shape).clip(-plausible, plausible)
    yield Step(0.0, "Completing the spectra", smooth.copy)
    residual = interpolate(field.values - modelled, field.known, TAUT.tension, TAUT.iterations)
    options, judged = [modelled, modelled + residual, smooth], field.hidden & seen
    errors = np.array([option[judged] - field.values[judged] for option in options])
    weights = earlier.weights if earlier else blend_weights(errors.astype(float) @ errors.T, _PRIORS, 0.001)
    completed = sum(np.float32(weight) * option for weight, option in zip(weights, options, strict=True))
    still_hidden = (field.hidden.mean(axis=0) > 0.5) & ~seen  # These pixels are complete enough to judge the rest.
    values = np.where(field.known | (field.hidden & ~seen), field.values, completed)
    completion = Completion(model, weights, float(np.sum(field.wanted & seen) / max(field.wanted.sum(), 1)))
    gaps = field.wanted.any(axis=0) & ~seen & ~still_hidden
    return replace(field, values=values, known=seen[None], gaps=gaps[None], hidden=still_hidden[None]), completion
