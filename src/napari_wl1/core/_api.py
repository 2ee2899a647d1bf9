"""The public entry points."""

from collections.abc import Generator
from typing import Any

import numpy as np

from ._contract.options import keeps_samples
from ._engine import in_memory
from ._engine.job import Job
from ._engine.progress import final_result, with_bar
from ._engine.report import warn
from ._results import Progress, Reconstruction
from ._settings.settings import Settings, resolve


def iterate(
    data: Any, missing: Any = None, *, region: Any = None, settings: Settings | None = None, **options: Any
) -> Generator[Progress, None, None]:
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
    return _start(data, missing, region, resolve(settings, options), live=True, detailed=True)


def reconstruct(
    data: Any, missing: Any = None, *, region: Any = None, settings: Settings | None = None, **options: Any
) -> Reconstruction:
    """Fill missing samples, remove noise, or both, and report how it went.

    Parameters
    ----------
    data : array
        Real or complex, of any size and type. NaN, infinite and masked entries are missing. A dask, Zarr or HDF5
        array gives a lazy dask array, and the other figures then come from a sample. The labels of an xarray or a
        DataFrame say which axis holds the bands, and align a labelled mask or region.
    missing : array, optional
        Non-zero where a sample is missing. Shaped like `data`, with or without its bands and its batch axes.
    region : array, optional
        Non-zero where samples may change, and shaped like `missing`. The others come back as they are, even as NaN.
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
    return final_result(_start(data, missing, region, resolve(settings, options), live=False, detailed=True))


def inpaint(
    data: Any, missing: Any = None, *, region: Any = None, settings: Settings | None = None, **options: Any
) -> np.ndarray:
    """Fill the missing samples. Takes the arguments of `reconstruct`, and returns only the array.

    Examples
    --------
    >>> inpaint([2.0, 2.0, np.nan, 2.0])
    array([2., 2., 2., 2.])
    """
    return final_result(_start(data, missing, region, resolve(settings, options), live=False, detailed=False)).data


def denoise(
    data: Any, missing: Any = None, *, region: Any = None, settings: Settings | None = None, **options: Any
) -> np.ndarray:
    """Remove noise: `inpaint` with ``sigma="auto"`` unless `sigma` or `lam` is given.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(5.0, 1.0, (64, 64))
    >>> bool(denoise(noisy).std() < 0.2)
    True
    """
    return inpaint(data, missing, region=region, settings=denoising(settings, options))


def denoising(settings: Settings | None, options: dict[str, Any]) -> Settings:
    """The settings that `denoise` uses."""
    stored = settings is not None and not keeps_samples(settings)
    given = stored or "sigma" in options or options.get("lam") is not None
    return resolve(settings, options if given else {**options, "sigma": "auto"})


def _start(
    data: Any, missing: Any, region: Any, settings: Settings, live: bool, detailed: bool
) -> Generator[Progress, None, None]:
    """Check the job now, and give the generator that does it."""
    job = Job.plan(data, missing, region, settings, detailed=detailed, rated=detailed)
    for remark in () if detailed else job.remarks:  # The caller will see no findings.
        warn(remark)
    if isinstance(job.source.data, np.ndarray):
        return with_bar(in_memory.run(job, live), settings)
    from ._engine import lazy

    return with_bar(lazy.run(job), settings)
