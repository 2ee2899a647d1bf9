"""The options of a reconstruction: their defaults, their checks and which frame takes which."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from os import PathLike
from typing import Any

import numpy as np

from .._contract.checks import checked_axes, checked_integer, checked_number
from .._contract.options import Options

CHOICES = {
    "frame": ("auto", "wavelet", "haar-framelet"),
    "effort": ("fast", "balanced", "best"),
    "noise": ("auto", "gaussian", "poisson-gaussian"),
    "weights": ("scale", "uniform", "reweighted", "wavelet-reweighted"),
}
_PAPER = ("wavelet", "haar-framelet")
_FRAMES_OF = {  # options that are not listed suit every frame
    "effort": ("auto",),
    "wavelet": ("wavelet",),
    "patch_size": ("haar-framelet",),
    **dict.fromkeys(("levels", "weights", "alpha", "reweightings", "lam", "center", "periodic", "tol"), _PAPER),
}
_WEIGHTINGS_OF = {"alpha": ("scale", "wavelet-reweighted"), "reweightings": ("reweighted", "wavelet-reweighted")}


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
    noise : {"auto", "gaussian", "poisson-gaussian"}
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

    Examples
    --------
    >>> Settings(frame="wavelet", wavelet="db2")
    Settings(frame='wavelet', wavelet='db2')
    """

    def __post_init__(self) -> None:
        for name in DEFAULTS:
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        for name in changed_options(self):
            _require_usable(self, name)
        if self.lam is not None and self.sigma != 0:
            raise ValueError("lam and sigma both say how closely to follow the samples; give only one of them.")
        if self.noise == "poisson-gaussian" and self.frame != "auto":
            raise ValueError(f'frame="{self.frame}" assumes Gaussian noise; use frame="auto" for Poisson-Gaussian.')
        if self.noise == "poisson-gaussian" and self.sigma != "auto":
            raise ValueError('noise="poisson-gaussian" is estimated from the data; use it with sigma="auto".')

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and _key(self) == _key(other)

    def __hash__(self) -> int:
        return hash(_key(self))

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in changed_options(self).items())})"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings as a versioned JSON file."""
        from .record import save

        save(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Settings":
        """Read a file written by `save` or by the Reconstruct widget."""
        from .record import load

        return load(path)


DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Settings)}


def changed_options(settings: Settings) -> dict[str, Any]:
    """The options that differ from their defaults."""
    values = {name: getattr(settings, name) for name in DEFAULTS}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray) or value != DEFAULTS[name]}


def applies(name: str, frame: str, weights: str | np.ndarray = "scale") -> bool:
    """Whether an option has any effect with this frame and weighting."""
    if frame not in _FRAMES_OF.get(name, (frame,)):
        return False
    return name not in _WEIGHTINGS_OF or (isinstance(weights, str) and weights in _WEIGHTINGS_OF[name])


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
    owner, takers = "frame", _FRAMES_OF[name]
    if settings.frame in takers:
        owner, takers = "weights", _WEIGHTINGS_OF[name]
    current = getattr(settings, owner)
    chosen = f'{owner}="{current}"' if isinstance(current, str) else "an array of weights"
    remedy = " or ".join(f'{owner}="{taker}"' for taker in takers)
    raise ValueError(f"{name} has no effect with {chosen}. Leave it out, or use {remedy}.")


def _checked(name: str, value: Any) -> Any:
    """The value in its one stored form, or an error."""
    if value is None and DEFAULTS[name] is None:
        return None
    match name:
        case "weights" if not isinstance(value, str):
            return _weight_array(value)
        case "frame" | "effort" | "noise" | "weights":
            if not isinstance(value, str) or value not in CHOICES[name]:
                raise ValueError(f"{name} must be one of {', '.join(map(repr, CHOICES[name]))}, not {value!r}.")
            return value
        case "sigma":
            return _sigma(value)
        case "wavelet":
            return _wavelet(value)
        case "axes":
            return checked_axes(value)
        case "channel_axis":
            return checked_integer(name, value)
        case "levels" | "reweightings" | "max_iter":
            return checked_integer(name, value, least=1)
        case "patch_size":
            size = checked_integer(name, value, least=2)
            if size & (size - 1):
                raise ValueError(f"patch_size must be a power of two, such as 4, 8 or 16, not {size}.")
            return size
        case "rng":
            if value is None or isinstance(value, np.random.Generator):
                return int(np.random.default_rng(value).integers(2**31))
            return checked_integer(name, value, least=0)
        case "alpha" | "lam" | "tol":
            return checked_number(name, value, allow_zero=name == "alpha")
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def _sigma(value: Any) -> float | tuple[float, ...] | str:
    if isinstance(value, str):
        if value != "auto":
            raise ValueError(f'sigma must be a number, one number a band or "auto", not {value!r}.')
        return value
    if np.ndim(value) == 0:
        return checked_number("sigma", value[()] if isinstance(value, np.ndarray) else value, allow_zero=True)
    levels = tuple(checked_number("sigma", level, allow_zero=True) for level in value)
    if not levels:
        raise ValueError("sigma is empty; give a number, or one number a band.")
    return levels if any(levels) else 0.0


def _weight_array(value: Any) -> np.ndarray:
    weights = np.array(value)
    if weights.dtype.kind not in "buif" or weights.ndim == 0:
        raise TypeError(f"weights must be one of {', '.join(map(repr, CHOICES['weights']))}, or an array of numbers.")
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError("weights must be finite and not negative, and at least one must be positive.")
    weights = weights.astype(float)
    weights.flags.writeable = False
    return weights


def _wavelet(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f'wavelet must be a PyWavelets name such as "db3", not {value!r}.')
    if value == DEFAULTS["wavelet"]:
        return value
    import pywt

    remedy = "Use an orthogonal one: haar, db1 to db38, sym2 to sym20 or coif1 to coif17."
    if value not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"There is no discrete wavelet {value!r}. {remedy}")
    if value == "dmey" or not pywt.Wavelet(value).orthogonal:
        raise ValueError(f"The wavelet {value!r} is not orthogonal, so its inverse is not its adjoint. {remedy}")
    return value
