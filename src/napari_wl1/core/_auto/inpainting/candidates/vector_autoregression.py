"""Sensors as one Gaussian process: x[t] = Σ A[k]·x[t − k] + e[t], where e is correlated across the sensors.

The model and the fill are improved in turn. Each fit sees a random draw of the missing samples and not their mean,
which would look too predictable, and counts calm times more than stormy ones. Lütkepohl, "New Introduction to Multiple
Time Series Analysis" (2005); Papandreou and Yuille, "Gaussian sampling by local perturbations", NeurIPS (2010).
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, cg

from ...._numerics.bands import principal_axes
from ..cycles import cycles, trend
from ..field import LEADING, Field
from ..holdout import own_rng
from . import Candidate, Estimates, Phase
from .plain import straight_lines

_FITS = {"fast": 2, "balanced": 3, "best": 5}
_MOST_ORDER, _SAMPLES_A_COEFFICIENT = 8, 20
_STEPS = 60  # Each fill takes at most this many conjugate-gradient steps.
_SKEWED = 1.0  # A sensor more skewed than this, as concentrations and counts are, is modelled by its square root.


class _Model(NamedTuple):
    filters: np.ndarray  # Σ filters[k] @ x[t − k] has unit covariance, once it is multiplied by weights[t].
    weights: np.ndarray
    opening: np.ndarray  # It whitens the first samples, which have no past.

    def whiten(self, values: np.ndarray) -> np.ndarray:
        order, count = len(self.filters) - 1, values.shape[1]
        errors = sum(matrix @ values[:, order - lag : count - lag] for lag, matrix in enumerate(self.filters))
        return np.hstack([self.opening @ values[:, :order], errors * self.weights])

    def adjoint(self, errors: np.ndarray) -> np.ndarray:
        order, count = len(self.filters) - 1, errors.shape[1]
        values, weighted = np.zeros_like(errors), errors[:, order:] * self.weights
        values[:, :order] = self.opening.T @ errors[:, :order]
        for lag, matrix in enumerate(self.filters):
            values[:, order - lag : count - lag] += matrix.T @ weighted
        return values


class VectorAutoregression(Candidate):
    source, cost, optional = "the other sensors or bands, and their recent past", 1.0, True

    def adapted(self, field: Field, phase: Phase) -> Self | None:
        return (
            self if len(field.shape) == 1 and 1 < len(field.known) < field.shape[0] // 4 and phase.roughness else None
        )

    def run(self, field: Field, phase: Phase) -> Estimates:
        known, rng, fits = field.known, own_rng(phase.course.settings.rng), _FITS[phase.effort]
        floors, skewed = _floors(field)
        values = straight_lines(field.values, known)
        values[skewed] = np.sqrt((values - floors).clip(0))[skewed]
        mean = _shared_course(values, known)
        scale = (values - mean).std(axis=1, keepdims=True) + np.float32(1e-6)
        estimate = drawn = (values - mean) / scale
        model = None
        for number in range(1, fits + 1):
            yield number / (fits + 1)
            model = _fit(drawn, known, model)
            if number < fits:
                drawn = _solve(model, drawn, known, rng.standard_normal(drawn.shape, np.float32))
        assert model is not None
        estimate = _solve(model, estimate, known, np.zeros_like(drawn)) * scale + mean
        estimate[skewed] = (estimate.clip(0) ** 2 + floors)[skewed]
        return [estimate]


def _floors(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """For each sensor, a value just below its least, and whether it is skewed."""
    counts = field.known.sum(axis=1).clip(1)
    skewed = np.sum(field.samples**3, axis=1) / counts > _SKEWED * (np.sum(field.samples**2, axis=1) / counts) ** 1.5
    if np.mean(skewed) > 0.5:  # Like sensors must be treated alike.
        skewed[:] = True
    return field.samples.min(axis=1, keepdims=True) - np.float32(0.05), skewed


def _shared_course(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The sensors' means, with the trends and cycles of their leading principal components."""
    mean, seen = values.mean(axis=1, keepdims=True), np.asarray(known.any(axis=0))
    axes = principal_axes(values - mean)[1][:, :LEADING]
    scores = axes.T @ (values - mean)
    trends = np.array([trend(score, seen, True) for score in scores])
    return (mean + axes @ (trends + [cycles(score, seen) for score in scores - trends])).astype(np.float32)


def _fit(values: np.ndarray, known: np.ndarray, earlier: _Model | None) -> _Model:
    """Weighted least squares, with the weights of the `earlier` fit."""
    bands, count = values.shape
    order = len(earlier.filters) - 1 if earlier else _order(values)
    stacked = _lagged(values, order)
    weighted = stacked * (earlier.weights if earlier else _completeness(known, order))
    moments = weighted @ weighted.T / count + 1e-7 * np.eye(len(stacked))
    past = moments[bands:, bands:]
    gains = np.linalg.solve(past + np.diag(past.diagonal()) * bands / count * 0.1, moments[bands:, :bands])
    filters = np.hstack([np.eye(bands), -gains.T])
    filters = _whitener(filters @ moments @ filters.T, count) @ filters
    seen = known[:, order:].mean(axis=0)
    storms = ndimage.gaussian_filter1d(np.mean((filters @ stacked) ** 2, axis=0) * seen, 1.0) + 0.1
    weights = np.sqrt((ndimage.gaussian_filter1d(seen, 1.0) + 0.1) / storms)
    parts = np.array(np.hsplit(filters, order + 1)), weights, _whitener(values @ values.T / count, count)
    return _Model(*(part.astype(np.float32) for part in parts))


def _completeness(known: np.ndarray, order: int) -> np.ndarray:
    """Weights for the first fit that favour the fullest times, because a straight line is a poor guess."""
    lacking = ndimage.maximum_filter1d(np.sum(~known, axis=0), 2 * order + 1)[order:]
    weights = np.exp(-2.0 * (lacking - np.quantile(lacking, 0.3)).clip(0, 10))
    return weights / np.sqrt(np.mean(weights**2))


def _lagged(values: np.ndarray, order: int) -> np.ndarray:
    return np.vstack([values[:, order - lag : values.shape[1] - lag] for lag in range(order + 1)], dtype=float)


def _order(values: np.ndarray) -> int:
    """The order that is best by the criterion of Hannan and Quinn."""
    bands, count = values.shape
    most = int(np.clip(count // (_SAMPLES_A_COEFFICIENT * bands), 1, _MOST_ORDER))
    stacked = _lagged(values, most)
    roots = np.linalg.cholesky(stacked @ stacked.T / count + 1e-7 * np.eye(len(stacked))).diagonal()
    volumes = (
        2 * np.log(roots).reshape(-1, bands).sum(axis=1)[1:]
    )  # Each is a log determinant of the errors' covariance.
    return 1 + int(np.argmin(volumes + 2 * np.log(np.log(count)) * np.arange(most) * bands**2 / count))


def _whitener(covariance: np.ndarray, count: int) -> np.ndarray:
    """The inverse root of a covariance that was estimated from so many samples, drawn a little toward its diagonal."""
    ridge = np.diag(covariance.diagonal() * 0.1 * len(covariance) / count + 1e-8)
    return np.linalg.inv(np.linalg.cholesky(covariance + ridge))


def _solve(model: _Model, start: np.ndarray, known: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Change the unknown samples so that the whitened signal comes as near to `errors` as it can."""
    unknown, change = np.flatnonzero(~known), np.zeros_like(start)

    def normal(vector: np.ndarray) -> np.ndarray:
        change.reshape(-1)[unknown] = vector
        return model.adjoint(model.whiten(change)).take(unknown)

    weights = np.pad(model.weights**2, (len(model.filters) - 1, 0), "edge")
    diagonal = np.outer(np.sum(model.filters**2, axis=(0, 1)), weights).take(unknown)
    system, jacobi = (
        LinearOperator((len(unknown),) * 2, f, dtype=np.float32) for f in (normal, lambda v: v / diagonal)
    )
    pull = model.adjoint(errors - model.whiten(start)).take(unknown)
    change.reshape(-1)[unknown] = cg(system, pull, rtol=1e-3, maxiter=_STEPS * (1 if errors.any() else 3), M=jacobi)[0]
    return start + change


VECTOR_AUTOREGRESSION = VectorAutoregression({"other sensors": 0.6})
