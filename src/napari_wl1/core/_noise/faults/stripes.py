"""Stripes: each row, or each column, has an offset of its own."""

from typing import NamedTuple

import numpy as np

from ..._contract.steps import Step
from ..regression import MANY_BANDS
from .mending import Mender, Mending, Search
from .neighbours import middle, noise_floor, spread_gaps
from .prediction import MOST_SPECTRA
from .profiles import (
    PIECE,
    is_drift,
    lone_offsets,
    piece_means,
    shared_variance,
    shrunk,
    weighted_halves,
    without_sinusoids,
)

FEWEST_LINES = 32  # There must be this many lines, and they must be this long.
LEAST_STRIPE = 0.12  # Offsets below this share of the noise are left.
LEAST_IN_BAND = 0.25  # In a cube this share holds, as a band's own detail can pass for fainter ones.
SCENE_SHARE = 0.05  # The scene's mean along a line has about this share of the covariance within the line.
LAYER_HEIGHT = 4.0  # A spectrum that varies this many times more from line to line than offsets could is a layer's.
EVIDENCE = 5.2  # The lines' halves must agree by this much, as Fisher's z times the root of the number of lines.
DOUBT = "{} along the {} may be real, and were left. To level them, set repair to stripes."


class _Offsets(NamedTuple):
    """The offsets of one band's (planes, lines), or of several bands'."""

    values: np.ndarray
    error: np.ndarray | float = 0.0  # This is their expected squared error.
    left: str = ""  # This names what was left in doubt.


def mend(done: Mending, search: Search) -> Mender:
    """Subtract the offsets of the rows and the columns, in every band and plane."""
    yield Step(0.0, "Looking for stripes")
    values, findings, variance = done.values, {}, np.zeros(len(done.values))
    if values.ndim < 3 or min(values.shape[-2:]) < (2 * PIECE if search.insists else FEWEST_LINES):
        return Mending(values)
    is_cube = len(values) >= MANY_BANDS and values[0].size > 4 * len(values)
    for name, axis in zip(search.line_names, (-2, -1), strict=True):
        lines = values.swapaxes(axis, -2).reshape(len(values), -1, values.shape[axis], values.shape[-3 - axis])
        offsets, error, left = (_in_cube if is_cube else _in_bands)(lines, search.insists)
        sizes = offsets.std(axis=(1, 2))
        if sizes.any():
            values = values - offsets.astype(values.dtype).reshape(*values.shape[:-2], -1, 1).swapaxes(axis, -2)
            variance += error
            where = f" in {np.count_nonzero(sizes)} of {len(values)} bands" if len(values) > 1 else ""
            size = float(f"{search.unit * np.median(sizes[sizes > 0]):.2g}")
            findings[name] = f"Stripes along the {name}{where} were removed. Their offsets were about {size:g}."
        if left:
            findings[f"doubtful {name}"] = DOUBT.format(left, name)
    return Mending(values, None, findings, variance.reshape(-1, *[1] * (values.ndim - 1)), values is not done.values)


def _in_bands(lines: np.ndarray, insists: bool, least: float = LEAST_STRIPE) -> _Offsets:
    """The offsets of (bands, planes, lines, length) values, each band on its own."""
    noise = noise_floor(lines)[0]  # It is measured along the lines, where the offsets cancel.
    bands = zip(piece_means(lines), noise.tolist(), strict=True)
    offsets, errors, left = zip(*(_in_band(profiles, level, insists, least) for profiles, level in bands), strict=True)
    return _Offsets(np.array(offsets), np.array(errors), max(left))


def _in_band(pieces: np.ndarray, noise: float, insists: bool, least: float) -> _Offsets:
    """Gratings and lattices are taken out first, as sinusoids, and so stay.

    Where the offsets drift from line to line over a flat substrate, as a scanning probe's do, all that the profiles
    share is removed.
    """
    if not noise > 0:
        return _Offsets(np.zeros(pieces.shape[:2]))
    *plain, hint = shared_variance(pieces)
    most, left = 1.5 * min(plain), ""  # Taking out sinusoids can spread a few rules into ripples, but adds no stripes.
    if insists or (most > (least * noise) ** 2 and hint > 1):
        profiles = pieces if insists else without_sinusoids(pieces)
        fine, coarse, evidence = shared_variance(weighted_halves(profiles, noise))
        if insists or (min(fine, coarse) > (least * noise) ** 2 and evidence > EVIDENCE):
            levels_all = insists or is_drift(profiles, fine, coarse)
            variance = max(min(fine, coarse, most), (LEAST_STRIPE * noise) ** 2)
            offsets, error, has_bands = shrunk(profiles, variance, noise, levels_all)
            return _Offsets(offsets, error, "Broad bands" if has_bands and not levels_all else "")
        left = "Regular lines" if profiles is not pieces and hint > EVIDENCE else ""
    lone = lone_offsets(pieces, max(noise, 2 * least * noise))
    is_mixed = min(np.count_nonzero(lone > 0), np.count_nonzero(lone < 0)) > max(1, np.count_nonzero(lone) / 6)
    return _Offsets(lone * (is_mixed and not left), 0.0, left)  # Lines that are all dark, or all bright, may be rules.


def _in_cube(lines: np.ndarray, insists: bool) -> _Offsets:
    """A band's own stripes show against the other bands; those that all share show in their mean."""
    lines = spread_gaps(lines)
    means = lines.mean(axis=-1)
    within = (lines - means[..., None]).reshape(len(lines), -1)
    own = _own_offsets(means.astype(float), within[:, :: -(-within.shape[1] // MOST_SPECTRA)].astype(float))
    shared, error, left = _in_bands((lines.mean(axis=0) - own.mean(axis=0)[..., None])[None], insists, least=1.0)
    return _Offsets(own + shared, error + own.var(axis=(1, 2)) / own.shape[-1], left)  # Their mean cannot be known.


def _own_offsets(means: np.ndarray, within: np.ndarray) -> np.ndarray:
    """The offsets in (bands, planes, lines) means.

    The spectra `within` the lines, which no offset touches, show what spectra the scene can have. So do those that
    stand far out between the lines, as layers' do. The rest of a line's mean spectrum is offsets.
    """
    scene = within @ within.T / within.shape[1]
    scene += np.diag(1e-4 * np.diag(scene) + 1e-20)
    noise, scene = 1 / np.diag(np.linalg.inv(scene)), SCENE_SHARE * scene
    centred = (means - means.mean(axis=-1, keepdims=True)).reshape(len(means), -1)
    steps = np.diff(means).reshape(len(means), -1) / 2**0.5
    variance = _offset_variance(steps, scene, noise)
    if not variance.any():
        return np.zeros(means.shape)
    root = np.linalg.cholesky(scene + np.diag(variance))
    axes, heights, _ = np.linalg.svd(np.linalg.solve(root, centred) / centred.shape[1] ** 0.5, full_matrices=False)
    is_layer = heights**2 > LAYER_HEIGHT * (1 + (len(means) / centred.shape[1]) ** 0.5) ** 2
    if is_layer.any():
        layers = root @ (axes * heights)[:, is_layer]
        scene = scene + layers @ layers.T
        variance = _offset_variance(steps, scene, noise)
    return (variance[:, None] * np.linalg.solve(scene + np.diag(variance), centred)).reshape(means.shape)


def _offset_variance(steps: np.ndarray, scene: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each band's variance of offsets, by MacKay's (1992) updates; 0 where it is negligible."""
    variance = noise
    for _ in range(8):
        precision = np.linalg.inv(scene + np.diag(variance))
        squares = (precision @ steps) ** 2  # The largest are capped, since a band's own layers make a few large steps.
        variance = variance * np.minimum(squares, 3 * middle(squares, 0.8)[:, None]).mean(axis=1) / np.diag(precision)
    return np.where(variance > LEAST_IN_BAND**2 * noise, variance, 0)
