"""The options of a reconstruction, and which of them suit which method."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from .._contract.options import Options
from . import file
from .methods import method_for, presets
from .values import DEFAULTS as DEFAULTS
from .values import checked


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings(Options):
    """Every option of `inpaint`, `denoise`, `reconstruct` and `iterate`.

    Parameters
    ----------
    frame : {"auto", "wavelet", "haar-framelet"}
        The automatic method, or one of the paper's convex problems.
    effort : {"fast", "balanced", "best"}
        How long the automatic method works.
    sigma : float, sequence of float or "auto"
        The noise's standard deviation in the data's units, for all bands or for each. 0 keeps observed samples.
    noise : {"auto", "gaussian", "poisson-gaussian", "multiplicative"}
        The kind of noise to estimate with ``sigma="auto"``.
    channel_axis : int, optional
        The axis of the bands, which are recovered jointly.
    axes : tuple of int, optional
        The one to three axes solved together, by default all others. Remaining axes are a batch.
    wavelet : str
        An orthogonal PyWavelets wavelet.
    levels : int, optional
        The depth of the transform, by default chosen from the size and the gaps.
    weights : {"scale", "uniform", "reweighted", "wavelet-reweighted"} or array
        The weights of the ℓ1 norm. An array is laid out like `Reconstruction.weights`.
    alpha : float
        The exponent of the scale weights.
    reweightings : int
        How often the reweighted methods update their weights and solve again.
    lam : float, optional
        The paper's λ, in place of `sigma`.
    center : bool
        Subtract each band's observed mean first. The paper does not.
    periodic : bool
        Use the plain periodised transform, in which opposite edges meet.
    patch_size : int
        The side of the Haar framelets' patches, a power of two.
    tol : float
        The relative duality gap at which the convex solver stops.
    max_iter : int, optional
        The most iterations for one solve, by default as many as are reasonable.
    rng : int, numpy.random.Generator or None
        Seeds the choice of hidden samples. A generator or None is replaced by a seed drawn from it.
    progress : bool
        Show a progress bar.
    repair : {"auto", "none", "impulses", "stripes", "both"}
        What denoising may mend besides noise. "auto" mends what it finds with ``sigma="auto"``, and otherwise nothing.

    Examples
    --------
    >>> Settings(frame="wavelet", wavelet="db2")
    Settings(frame='wavelet', wavelet='db2')
    """

    def __post_init__(self) -> None:
        for name in DEFAULTS:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        for name in changed_options(self):
            _require_usable(self, name)
        method_for(self.frame).check(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and _key(self) == _key(other)

    def __hash__(self) -> int:
        return hash(_key(self))

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in changed_options(self).items())})"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings as a versioned JSON file."""
        file.save(stored_options(self), path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Settings":
        """Read a file written by `save` or by the Reconstruct widget."""
        return file.load(path, partial(resolve, None))


def changed_options(settings: Settings) -> dict[str, Any]:
    """The options that differ from their defaults."""
    values = {name: getattr(settings, name) for name in DEFAULTS}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray) or value != DEFAULTS[name]}


def stored_options(settings: Settings) -> dict[str, Any]:
    """The options that apply. Defaults are among them, so that what is stored outlives a change of default."""
    return {name: getattr(settings, name) for name in DEFAULTS if applies(name, settings.frame, settings.weights)}


def applies(name: str, frame: str, weights: str | np.ndarray = "scale") -> bool:
    """Whether an option has any effect with this frame and weighting. One that no method claims suits them all."""
    return name in method_for(frame).options(frame, weights) or not _takers(name)


def _takers(name: str) -> list[tuple[str, str]]:
    return [
        (frame, weights) for frame, weights in presets().values() if name in method_for(frame).options(frame, weights)
    ]


def resolve(settings: Settings | None, options: Mapping[str, Any]) -> Settings:
    """Lay keyword options over settings. Naming an option that cannot apply is an error, even at its default."""
    if settings is not None and not isinstance(settings, Settings):
        raise TypeError(f"settings must be a Settings, not {type(settings).__name__}; give options as keywords.")
    for name in options:
        if name not in DEFAULTS:
            close = get_close_matches(name, DEFAULTS, 1)
            hint = f"Did you mean {close[0]!r}?" if close else f"The options are {', '.join(DEFAULTS)}."
            raise TypeError(f"There is no option {name!r}. {hint}")
    merged = Settings(**{**(changed_options(settings) if settings else {}), **options})
    if len(options) < len(DEFAULTS):  # a complete set is a Settings spelled out, and says nothing by naming one
        for name, value in options.items():
            if value is not None:
                _require_usable(merged, name)
    return merged


def _key(settings: Settings) -> tuple[Any, ...]:
    return tuple(
        (name, (value.shape, value.tobytes()) if isinstance(value, np.ndarray) else value)
        for name, value in changed_options(settings).items()
    )


def _require_usable(settings: Settings, name: str) -> None:
    if applies(name, settings.frame, settings.weights):
        return
    weightings = [weights for frame, weights in _takers(name) if frame == settings.frame]
    owner, takers = ("weights", weightings) if weightings else ("frame", dict(_takers(name)).keys())
    current = getattr(settings, owner)
    chosen = f'{owner}="{current}"' if isinstance(current, str) else "an array of weights"
    remedy = " or ".join(f'{owner}="{taker}"' for taker in takers)
    raise ValueError(f"{name} has no effect with {chosen}. Leave it out, or use {remedy}.")
