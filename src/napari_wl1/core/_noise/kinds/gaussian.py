"""Gaussian noise, whose variance does not depend on the signal."""

import numpy as np

from ..survey import PatchSurvey
from ..variance import Variance, constant_variance
from .law import Law

AGREEMENT = 0.1  # bands whose variances differ by less, beyond chance, have the same noise


class Gaussian(Law):
    label = "Gaussian"
    summary = "The noise is as strong in bright parts as in dark ones."

    @classmethod
    def fit(cls, surveys: list[PatchSurvey]) -> list[Variance]:
        """Bands that agree get one variance, if most do."""
        fits = [constant_variance(survey) for survey in surveys]
        variance, samples = np.transpose([(fit.base, fit.samples) for fit in fits])
        typical = np.median(variance)
        agree = np.abs(variance - typical) <= typical * (AGREEMENT + 3.5 * np.sqrt(2 / samples))
        if agree.mean() < 0.9:
            return fits
        shared = Variance(float(variance[agree].mean()), 0.0, float(samples[agree].sum()))
        return [shared if agrees else fit for fit, agrees in zip(fits, agree, strict=True)]
