"""Requests and results in a user's words."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from ...core._contract.options import keeps_samples
from ...core._paper.frames import FRAMES
from ...core._results import Reconstruction
from ...core._settings.settings import Settings, applies, changed_options
from .._base.snapshot import Snapshot
from .assessment import Scores
from .request import Request
from .together import grouped

_SYMBOLS = {"alpha": "α", "sigma": "σ", "lam": "λ"}
_MOST_LINES = 4  # A plan for many layers is cut off after this many lines.
_LEAST_SHARE_SHOWN = 0.005  # A candidate with a smaller share of the blend is not listed.


def percent(share: float) -> str:
    """A share that is never rounded to none or to all."""
    if 0.995 <= share < 1:
        return f"{min(100 * share, 99.99):.2f}".rstrip("0") + "%" if share < 0.9999 else "over 99.99%"
    digits = 3 if share >= 0.1 else 2
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def result_name(source: Snapshot, settings: Settings) -> str:
    """A name that says what made a result, such as "camera, scale weights db2". A plain fill is "camera restored"."""
    changed, words = changed_options(settings), []
    if applies("weights", settings.frame):
        weights = settings.weights if isinstance(settings.weights, str) else "own"
        words.append(weights if applies("reweightings", settings.frame, settings.weights) else f"{weights} weights")
        words.append(settings.wavelet if applies("wavelet", settings.frame) else FRAMES[settings.frame].label)
    elif "effort" in changed:
        words.append(f"{settings.effort} effort")
    parts = [" ".join(words)] if words else []
    parts += [f"{sign} {changed[name]:g}" for name, sign in _SYMBOLS.items() if isinstance(changed.get(name), float)]
    if not isinstance(settings.sigma, float):
        parts.append("denoised")
    if "repair" in changed:
        parts.append(f"repair {settings.repair}")
    return ", ".join([source.name, *parts]) if parts else f"{source.name} restored"


def describe_plan(requests: Sequence[Request], shares: Sequence[float | None]) -> str:
    """What Run will do, given the share of each layer that is to be filled; None where that is not known."""
    lines = []
    for group in grouped(requests):
        known = [share for number in group if (share := shares[number]) is not None]
        line = _describe_request(requests[group[0]], sum(known) / len(known) if len(known) == len(group) else None)
        if len(group) > 1:
            line = f"{len(group)} layers together: {line}"
        elif len(requests) > 1:
            line = f"'{requests[group[0]].source.name}': {line}"
        lines.append(line)
    more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return "\n".join(lines[:_MOST_LINES] + more)


def _describe_request(request: Request, share: float | None) -> str:
    settings, size = request.settings, _size(request)
    denoises = settings.sigma != 0 or settings.lam is not None or (request.denoise_if_whole and share == 0)
    verb = "denoise" if denoises else None if keeps_samples(settings) else "repair"
    if share == 0 and verb is None:
        return "Nothing is missing, so nothing will change. Choose a mask, or remove noise."
    if share == 1 and request.region is None:
        return "Everything is missing, so there is nothing to work from. The mask may need inverting."
    if share is None and request.denoise_if_whole and request.mask is None:
        action = f"Fill the gaps, or denoise if there are none, in {size}"
    elif share == 0 and verb is not None:
        action = f"{verb.capitalize()} {size}"
    else:
        gaps = "the gaps" if share is None else percent(share)
        action = f"Fill {gaps} of {size}" + (f" and {verb}" if verb else "")
    parts = [action, *_extra_axes(request)]
    if request.region is not None:
        parts.append("within the region")
    if request.store is not None:
        parts.append("streamed to Zarr")
    return ", ".join(parts)


def describe_result(result: Reconstruction, record: Mapping[str, Any]) -> list[str]:
    """What a reconstruction found and how far to trust it, a sentence each."""
    lines, levels = list(record.get("findings", ())), np.atleast_1d(result.sigma)
    if np.nanmax(levels) > 0 and not any("σ =" in line for line in lines):
        low, high = f"{np.nanmin(levels):.3g}", f"{np.nanmax(levels):.3g}"
        lines.append(
            f"The noise level σ was {low}." if low == high else f"The noise level σ was {low} to {high}, by band."
        )
    if result.estimated_rmse is not None:
        what = "A filled sample" if keeps_samples(result.settings) or "mask" in record else "The result"
        lines.append(f"{what} is typically off by {result.estimated_rmse:.3g} (estimated RMSE).")
    if not result.converged:
        lines.append("It stopped before it had converged. Allow more iterations.")
    return [line if line.endswith(".") else f"{line}." for line in lines]


def describe_method(result: Reconstruction) -> list[str]:
    """How a reconstruction came about, for those who ask."""
    shares = sorted((result.blend or {}).items(), key=lambda item: -item[1])
    blend = ", ".join(f"{name} {share:.0%}" for name, share in shares if share >= _LEAST_SHARE_SHOWN)
    lines = [f"Blend: {blend}"] if blend else []
    if applies("tol", result.settings.frame):
        lines.append(f"Iterations: {result.iterations:,}")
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
    role = " as a series" if request.settings.axes is None else " as a volume"
    return "×".join(map(str, sides)) + role * (len(sides) == 3)


def _extra_axes(request: Request) -> list[str]:
    shape, axes = request.source.shape, request.source.axes
    bands = 1 if axes.bands is None else shape[axes.bands]
    planes = prod(shape) // bands // prod(shape[axis] for axis in axes.solved)
    counts = {"bands together": bands, f"{'planes' if axes.depth is None else 'volumes'} separately": planes}
    return [f"{count} {what}" for what, count in counts.items() if count > 1]
