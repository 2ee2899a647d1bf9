"""Requests and results in a user's words."""

from math import prod

import numpy as np

from ...core._contract.options import keeps_samples
from ...core._results import Reconstruction
from ...core._settings.settings import applies
from .assessment import Scores
from .request import Request

_LEAST_SHARE_SHOWN = 0.005  # A candidate with a smaller share of the blend is not listed.


def percent(share: float) -> str:
    """A share that is never rounded to none or to all."""
    if 0.995 <= share < 1:
        return f"{min(100 * share, 99.99):.2f}".rstrip("0") + "%" if share < 0.9999 else "over 99.99%"
    digits = 3 if share >= 0.1 else 2
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def describe_request(request: Request, share: float | None) -> str:
    """What Run will do, given the share to be filled; None if that is not known."""
    settings, size = request.settings, _size(request)
    denoises = not keeps_samples(settings) or (request.denoise_if_whole and share == 0)
    if share == 0 and not denoises:
        return "Nothing is missing, so nothing will change. Choose a mask, or remove noise."
    if share == 1 and request.region is None:
        return "Everything is missing, so there is nothing to work from. The mask may need inverting."
    if share is None and request.denoise_if_whole and request.mask is None:
        action = f"Fill the gaps, or denoise if there are none, in {size}"
    elif share == 0:
        action = f"Denoise {size}"
    else:
        gaps = "the gaps" if share is None else percent(share)
        action = f"Fill {gaps} of {size}{' and denoise' if denoises else ''}"
    parts = [action, *_extra_axes(request)]
    if request.region is not None:
        parts.append("within the region")
    if request.store is not None:
        parts.append("streamed to Zarr")
    return ", ".join(parts)


def describe_result(result: Reconstruction) -> list[str]:
    """What a reconstruction found, a line each."""
    lines = []
    if result.estimated_rmse is not None:
        lines.append(f"Estimated RMSE of filled samples: {result.estimated_rmse:.3g}")
    levels = np.atleast_1d(result.sigma)
    if np.nanmax(levels) > 0:
        low, high = f"{np.nanmin(levels):.3g}", f"{np.nanmax(levels):.3g}"
        lines.append(f"Noise σ: {low}" if low == high else f"Noise σ: {low} to {high}, by band")
    if result.blend:
        shares = sorted(result.blend.items(), key=lambda item: -item[1])
        lines.append(
            "Blend: " + ", ".join(f"{name} {share:.0%}" for name, share in shares if share >= _LEAST_SHARE_SHOWN)
        )
    if applies("tol", result.settings.frame):
        count = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
        lines.append(f"Converged in {count}" if result.converged else f"Not converged after {count}")
    return lines


def describe_scores(scores: Scores) -> str:
    def change(before: float, after: float, form: str) -> str:
        return f"{after:{form}}" if np.isnan(before) else f"{before:{form}} → {after:{form}}"

    similarity = "" if np.isnan(scores.ssim[1]) else f", SSIM {change(*scores.ssim, '.3f')}"
    return f"PSNR {change(*scores.psnr, '.1f')} dB{similarity}"


def _size(request: Request) -> str:
    sides = [size for axis in request.source.axes.solved if (size := request.source.shape[axis]) > 1] or [1]
    if len(sides) == 1:
        return f"{sides[0]} samples"
    return "×".join(map(str, sides)) + (" as a volume" if len(sides) == 3 else "")


def _extra_axes(request: Request) -> list[str]:
    shape, axes = request.source.shape, request.source.axes
    bands = 1 if axes.bands is None else shape[axes.bands]
    planes = prod(shape) // bands // prod(shape[axis] for axis in axes.solved)
    counts = {"bands together": bands, f"{'planes' if axes.depth is None else 'volumes'} separately": planes}
    return [f"{count} {what}" for what, count in counts.items() if count > 1]
