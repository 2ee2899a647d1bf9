"""The options as plain values. `Settings` documents and checks them; methods only read them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """New fields go at the end."""

    frame: str = "auto"
    effort: str = "balanced"
    sigma: float | tuple[float, ...] | str = 0.0
    noise: str = "auto"
    channel_axis: int | None = None
    axes: tuple[int, ...] | None = None
    wavelet: str = "db3"
    levels: int | None = None
    weights: str | np.ndarray = "scale"
    alpha: float = 1.0
    reweightings: int = 5
    lam: float | None = None
    center: bool = True
    periodic: bool = False
    patch_size: int = 8
    tol: float = 1e-3
    max_iter: int | None = None
    rng: int = 0
    progress: bool = False
    repair: str = "auto"


def keeps_samples(settings: Options) -> bool:
    """Whether observed samples come back exactly."""
    return settings.sigma == 0 and settings.lam is None and settings.repair in ("auto", "none")
