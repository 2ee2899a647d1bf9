"""The public entry points."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from ._engine import run
from ._layout import Layout, as_array
from ._results import Progress, Reconstruction
from ._settings import Settings, resolve


def iterate(data: Any, missing: Any = None, *, settings: Settings | None = None, **options: Any) -> Iterator[Progress]:
    """Restore an array step by step. Stop iterating to cancel.

    Takes the arguments of `reconstruct`, and checks them at once.

    Yields
    ------
    Progress
        The share done and the estimate so far. The last one carries the `Reconstruction`.

    Examples
    --------
    >>> for progress in iterate([0.0, 1.0, np.nan, 3.0, 4.0]):
    ...     pass
    >>> progress.fraction, progress.estimate.shape
    (1.0, (5,))
    """
    return _start(data, missing, resolve(settings, options), live=True)


def reconstruct(data: Any, missing: Any = None, *, settings: Settings | None = None, **options: Any) -> Reconstruction:
    """Fill missing samples, remove noise, or both, and report how it went.

    Parameters
    ----------
    data : array
        Real or complex, of any size and type. NaN, infinite and masked entries are missing.
    missing : array, optional
        Non-zero where a sample is missing. Shaped like `data`, with or without its bands and its batch axes.
    settings : Settings, optional
        Stored options; keywords override them.
    **options
        Any field of `Settings`.

    Examples
    --------
    >>> result = reconstruct([0.0, 1.0, np.nan, 3.0], frame="wavelet", wavelet="haar")
    >>> result.converged
    True
    """
    result = deque(_start(data, missing, resolve(settings, options), live=False), maxlen=1)[0].result
    assert result is not None
    return result


def inpaint(data: Any, missing: Any = None, *, settings: Settings | None = None, **options: Any) -> np.ndarray:
    """Fill the missing samples. Takes the arguments of `reconstruct`, and returns only the array.

    Examples
    --------
    >>> inpaint([2.0, 2.0, np.nan, 2.0])
    array([2., 2., 2., 2.])
    """
    return reconstruct(data, missing, settings=settings, **options).data


def denoise(data: Any, missing: Any = None, *, settings: Settings | None = None, **options: Any) -> np.ndarray:
    """Remove noise: `inpaint` with ``sigma="auto"`` unless `sigma` or `lam` is given.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(5.0, 1.0, (64, 64))
    >>> bool(denoise(noisy).std() < 0.2)
    True
    """
    return inpaint(data, missing, settings=denoising(settings, options))


def denoising(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """The settings that `denoise` uses."""
    stored = settings is not None and (settings.sigma != 0 or settings.lam is not None)
    given = stored or "sigma" in options or options.get("lam") is not None
    return resolve(settings, options if given else {**options, "sigma": "auto"})


def _start(data: Any, missing: Any, settings: Settings, live: bool) -> Iterator[Progress]:
    data = as_array(data)
    layout = Layout.of(data.shape, settings)
    mask = None if missing is None else np.asarray(layout.align(missing))
    return run(np.asanyarray(data), mask, layout, settings, live)
