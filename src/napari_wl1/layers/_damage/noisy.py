"""Simulated noise as layers."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from ...core._contract.steps import Step, finish
from ...core._scores.metrics import psnr
from ...core._simulation.noise import add_noise
from .._base.arrays import Work, load
from .._base.records import make_record, plain_options, seed_of
from .._base.snapshot import Snapshot
from .._base.stacking import add_version


def add_noisy(viewer: ViewerModel, image: Image, *, rng: int | np.random.Generator | None = 0, **options: Any) -> Image:
    """Add a noisy copy of an Image layer. Its ``metadata["wl1"]["psnr"]`` is the PSNR that was reached.

    The options are those of `add_noise`: `sigma`, `psnr`, `gain`, `salt_pepper`, `stripes`, `speckle` and `data_range`.

    Examples
    --------
    >>> viewer = ViewerModel()
    >>> noisy = add_noisy(viewer, viewer.add_image(np.eye(100)), psnr=26.0)
    >>> round(noisy.metadata["wl1"]["psnr"])
    26
    """
    source, options = Snapshot.of(image), options | {"rng": seed_of(rng)}
    return show_noisy(viewer, source, options, *finish(degrade(source, options)))


def degrade(source: Snapshot, options: dict[str, Any]) -> Work[tuple[np.ndarray, float]]:
    """The noisy layer data, and its PSNR."""
    data = yield from load(source.data, source.name)
    yield Step(0.0, "Adding noise")
    noisy = add_noise(data, **options)
    yield Step(0.8, "Measuring")
    return source.with_alpha(noisy), psnr(data, noisy, data_range=options.get("data_range"))


def show_noisy(
    viewer: ViewerModel, source: Snapshot, options: dict[str, Any], noisy: np.ndarray, score: float
) -> Image:
    """Add what `degrade` made."""
    record = make_record("noisy", {"source": source.link}, options=plain_options(options), psnr=score)
    return add_version(viewer, source.image(noisy, "noisy", record))
