"""Noise whose strength varies across the field: smoothly, as after flat-fielding, or at the seams between sensors.

The logarithm of the variance is a polynomial in the position plus one constant for each box between seams. Maps of
rising degree, with more and more seams, are fitted to the surveyed groups and scored on the likelihood that also
chooses the law.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import scipy

from .maps import Seam, Unevenness, map_terms, step_gains
from .survey import MOST_CLIPPED, PatchSurvey
from .variance import WHITE_COLOUR, advantage, flatness, louder

DEGREES = (0, 2, 4)
MOST_SEAMS = 8
FEWEST_GROUPS = 12  # A box between seams holds at least this many independent groups.
TERM_COST = (3.0, 0.002)  # A term must gain this much log-likelihood, and this much more for each independent group.
GAINS = (0.4, 1.3)  # Belief in a map grows between these gains a louder group, as fine texture can reach the first.
SCATTER = (1.1, 1.25)  # Belief falls as the louder groups scatter about the map between these multiples of chance.
SIMPLE_SCATTER = (1.35, 1.6)  # A single seam or a bowl is allowed more, as it cannot follow the scene far.
MINGLING = (0.09, 0.16)  # Belief grows between these shares; by chance the share is 0.6.
LEAST_BELIEF = 0.25
TEXTURE_LEAK = 0.8  # Texture raises the energy by about this power of the factor by which it outweighs it.
SEAM_TERMS = 3  # A seam costs as much as this many terms, since its place is free.


def fit_unevenness(
    surveys: list[PatchSurvey], variances: list[np.ndarray], shape: tuple[int, ...], always: bool = False
) -> Unevenness | None:
    """The best map for bands whose laws give their groups these variances. None if the noise is even.

    With `always`, even noise gets a map that is one constant.
    """
    groups = _Groups(surveys, variances, shape)
    if groups.independent < 4 * FEWEST_GROUPS or groups.looks_even():
        return groups.fit(0, (), None) if always else None
    plain = groups.fit(0, (), None)
    maps, smooth = [], plain
    for degree in DEGREES:
        best = smooth = groups.fit(degree, (), smooth) if degree else plain
        boxes = [(np.full(len(shape), -1.0), np.array(shape, float))]
        while len(best.seams) < MOST_SEAMS and (found := groups.best_seam(best, boxes)):
            rival = groups.fit(degree, (*best.seams, found[1]), best)
            if rival.score <= best.score:
                break
            best, boxes[found[0] : found[0] + 1] = rival, found[1].halves()
        maps.append(best)
    belief, best = max(((groups.belief(each), each) for each in maps), key=lambda pair: pair[0] * pair[1].score)
    if belief < LEAST_BELIEF:
        return plain if always else None
    best = groups.less_texture(best)
    coefficients = belief * best.coefficients
    coefficients[0] += (1 - belief) * plain.coefficients[0]
    limits = min(best.limits[0], plain.limits[0]), max(best.limits[1], plain.limits[1])
    return replace(best, coefficients=coefficients, limits=limits)


def _least_squares(terms: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    weighted = terms * (weights / weights.sum())
    return np.linalg.solve(weighted @ terms.T + 1e-7 * np.eye(len(terms)), weighted @ target)


class _Groups:
    """The groups of several bands, with their energies as multiples of what the bands' laws expect."""

    def __init__(self, surveys: list[PatchSurvey], variances: list[np.ndarray], shape: tuple[int, ...]) -> None:
        self.bands, self.shape = list(zip(surveys, variances, strict=True)), shape
        self.position = list(np.concatenate([survey.places for survey in surveys]).T)
        self.ratio = np.concatenate([survey.energy / variance for survey, variance in self.bands])
        self.logarithm = np.log(self.ratio + 1e-3)
        self.whiteness = (
            np.concatenate(
                [survey.whiteness**2 * (survey.at_low + survey.at_high < MOST_CLIPPED) for survey in surveys]
            )
            + 1e-9
        )
        self.ends = np.cumsum([len(variance) for variance in variances])[:-1]
        self.independent = len(self.ratio) / surveys[0].overlap

    def looks_even(self) -> bool:
        """Whether the cells of a coarse grid all agree, which spares plain noise the search."""
        sides = round(min(36, self.independent / FEWEST_GROUPS) ** (1 / len(self.shape)) + 0.5)
        cell = sum(
            (along * sides // size).astype(int) * sides**axis
            for axis, (along, size) in enumerate(zip(self.position, self.shape, strict=True))
        )
        weights, sums = np.bincount(cell, self.whiteness) + 1e-30, np.bincount(cell, self.whiteness * self.logarithm)
        return bool(np.cov(sums / weights, aweights=weights, bias=True) < 0.01)

    def fit(self, degree: int, seams: tuple[Seam, ...], simpler: Unevenness | None) -> Unevenness:
        """Fit the logarithms of the white groups, and go on by Fisher's scoring with the flat ones.

        The score builds on that of the `simpler` map that this one extends.
        """
        terms = self._terms(degree, seams)
        weights, target = self.whiteness, self.logarithm
        for _ in range(5):
            coefficients = _least_squares(terms, target, weights)
            fitted = np.clip(coefficients @ terms, -12, 12)
            bands = [
                (survey, variance * part)
                for (survey, variance), part in zip(self.bands, np.split(np.exp(fitted), self.ends), strict=True)
            ]
            weights = (
                np.concatenate(
                    [flatness(survey, variance) * (survey.at_low < MOST_CLIPPED) for survey, variance in bands]
                )
                + 1e-30
            )
            target = fitted + np.minimum(self.ratio * np.exp(-fitted) - 1, 2)
        result = Unevenness(self.shape, degree, seams, coefficients, (fitted.min() - 0.2, fitted.max() + 0.2), 0.0)
        if simpler is None:
            return result
        surveys = [survey for survey, _ in bands]
        before = [variance * simpler.at(list(survey.places.T)) for survey, variance in self.bands]
        added = len(terms) - len(simpler.coefficients) + (SEAM_TERMS - 1) * (len(seams) - len(simpler.seams))
        cost = added * (TERM_COST[0] + TERM_COST[1] * len(self.ratio) * surveys[0].worth)
        return replace(result, score=simpler.score + advantage(surveys, before, [each for _, each in bands]) - cost)

    def belief(self, fitted: Unevenness) -> float:
        """How far to go toward a map, from 0 to 1. Grass can gain nearly as much as noise, but is patchier."""
        if fitted.score <= 0:
            return 0.0
        survey, logarithm = self.bands[0][0], np.log(fitted.at(self.position))
        gain = fitted.score / max(np.count_nonzero(louder(logarithm)) * survey.worth, 1.0)
        weights = self.whiteness * (logarithm >= np.median(logarithm))
        ends = np.quantile(self.logarithm - logarithm, [0.05, 0.16, 0.5, 0.84], weights=weights, method="inverted_cdf")
        chance = np.log(scipy.special.gammaincinv(survey.rough.shape[1] / 2, [0.05, 0.16, 0.5, 0.84]))
        scatter = np.sqrt(np.prod((ends[2:] - ends[:2]) / (chance[2:] - chance[:2])))
        allowed = SIMPLE_SCATTER if fitted.degree // 2 + len(fitted.seams) <= 1 else SCATTER
        return float(
            np.interp(gain, GAINS, (0, 1))
            * np.interp(scatter, allowed, (1, 0))
            * np.interp(self._mingling(louder(logarithm)), MINGLING, (0, 1))
        )

    def _mingling(self, loud: np.ndarray) -> float:
        """The share of the quiet groups that are as bright as the loud ones, if both darker and brighter ones abound.

        If it is small, what is loud is one material in the scene, and not a part of the sensor.
        """
        survey = self.bands[0][0]
        level, loud = survey.level, loud[: len(survey.level)]
        if loud.all() or not loud.any():
            return 1.0
        low, high = np.quantile(level[loud], [0.2, 0.8])
        darker, brighter = np.mean(level[~loud] < low), np.mean(level[~loud] > high)
        return float(1 - darker - brighter) if min(darker, brighter) > 0.2 else 1.0

    def less_texture(self, fitted: Unevenness) -> Unevenness:
        """The map, lowered where no group is flat. There the fine texture outweighs the energy, and has added to it."""
        terms = self._terms(fitted.degree, fitted.seams)
        fine, coarse = (
            np.concatenate(part)
            for part in zip(*((s.fine_texture / v, s.texture / v) for s, v in self.bands), strict=True)
        )
        weights = np.maximum(coarse / fitted.at(self.position), 1.5) ** -2
        colour = _least_squares(terms, np.log(np.clip(fine / (self.ratio + 1e-9), 0.2, 4)), weights)
        colour[0] -= np.clip((colour @ terms).min(), 0, np.log(WHITE_COLOUR))
        logarithm = (coefficients := fitted.coefficients - TEXTURE_LEAK * colour) @ terms
        return replace(fitted, coefficients=coefficients, limits=(logarithm.min() - 0.2, logarithm.max() + 0.2))

    def _terms(self, degree: int, seams: tuple[Seam, ...]) -> np.ndarray:
        return np.array(
            np.broadcast_arrays(*map_terms(self.position, self.shape, degree, seams), self.ratio)[:-1], float
        )

    def best_seam(self, fitted: Unevenness, boxes: list[tuple[np.ndarray, np.ndarray]]) -> tuple[int, Seam] | None:
        """The seam that would explain most of what the map has left, and the number of the box that it cuts."""
        residual, most, best = self.logarithm - np.log(fitted.at(self.position)), 0.0, None
        margin = int(FEWEST_GROUPS * len(residual) / self.independent)
        for (number, (low, high)), axis in product(enumerate(boxes), range(len(self.shape))):
            inside = np.flatnonzero(Seam(low, high, axis, low[axis]).holds(self.position))
            order = inside[np.argsort(self.position[axis][inside])]
            if len(order) > 2 * margin + 1:
                along = self.position[axis][order]
                gains = (step_gains(residual[order], self.whiteness[order]) * (np.diff(along) > 0))[margin:-margin]
                if gains.max() > most:
                    cut = margin + int(gains.argmax())
                    most, best = gains.max(), (number, Seam(low, high, axis, float(along[cut : cut + 2].mean())))
        return best
