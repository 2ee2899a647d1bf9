"""The values that each option may take, and the one form in which it is kept."""

from dataclasses import fields
from typing import Any

import numpy as np

from .._contract.checks import checked_axes, checked_integer, checked_number
from .._contract.options import Options
from .._noise.faults import REPAIRS
from .._noise.kinds import KINDS
from .._paper.weights import WEIGHTINGS
from .methods import presets

DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Options)}


def choices(name: str) -> tuple[str, ...]:
    """The names among which an option chooses, from their tables; none for other options."""
    match name:
        case "frame":
            return tuple(dict(presets().values()))
        case "weights":
            return tuple(WEIGHTINGS)
        case "effort":
            return "fast", "balanced", "best"
        case "noise":
            return "auto", *KINDS
        case "repair":
            return tuple(REPAIRS)
    return ()


def checked(name: str, value: Any) -> Any:
    """The value in its one stored form, or an error."""
    if value is DEFAULTS[name]:
        return value
    match name:
        case "weights" if not isinstance(value, str):
            return _weight_array(value)
        case _ if names := choices(name):
            if not isinstance(value, str) or value not in names:
                raise ValueError(f"{name} must be one of {', '.join(map(repr, names))}, not {value!r}.")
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
        raise TypeError(f"weights must be one of {', '.join(map(repr, WEIGHTINGS))}, or an array of numbers.")
    if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
        raise ValueError("weights must be finite and not negative, and at least one must be positive.")
    weights = weights.astype(float)
    weights.flags.writeable = False
    return weights


def _wavelet(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f'wavelet must be a PyWavelets name such as "db3", not {value!r}.')
    import pywt

    remedy = "Use an orthogonal one: haar, db1 to db38, sym2 to sym20 or coif1 to coif17."
    if value not in pywt.wavelist(kind="discrete"):
        raise ValueError(f"There is no discrete wavelet {value!r}. {remedy}")
    if value == "dmey" or not pywt.Wavelet(value).orthogonal:
        raise ValueError(f"The wavelet {value!r} is not orthogonal, so its inverse is not its adjoint. {remedy}")
    return value
