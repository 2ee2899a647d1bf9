"""Several layers in one run. Those on one grid, such as the channels of a file, are restored as bands of one image."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core._contract.steps import Step, relay
from ...core._numerics.norms import rms_where
from ...core._settings.settings import Settings
from .._base.arrays import Work, load
from .._base.axes import Axes
from .._base.levels import with_levels
from .._base.marks import Marks
from .._base.snapshot import nan_filled
from .request import Outcome, Request


def grouped(requests: Sequence[Request]) -> list[list[int]]:
    """The positions of the requests that are restored together. A layer with bands of its own stays alone."""
    groups: list[list[int]] = []
    for number, request in enumerate(requests):
        if request.store is not None and len(requests) > 1:
            raise ValueError("A Zarr store takes one layer. Select a single layer, or do not write to Zarr.")
        group = next((group for group in groups if _fit_together(requests[group[0]], request)), None)
        if group is None:
            groups.append(group := [])
        group.append(number)
    return groups


def restoring(requests: Sequence[Request]) -> Work[list[Outcome]]:
    """The outcome of each request. Only a lone one shows its estimate as it goes."""
    if len(requests) == 1:
        return [(yield from requests[0].run())]
    outcomes: dict[int, Outcome] = {}
    for group in grouped(requests):

        def overall(step: Step, size: int = len(group)) -> Step:
            return Step((len(outcomes) + size * step.fraction) / len(requests), step.stage)

        members = [requests[number] for number in group]
        made = yield from relay(_as_bands(members) if len(members) > 1 else restoring(members), overall)
        outcomes.update(zip(group, made, strict=True))
    return [outcomes[number] for number in range(len(requests))]


def decided_settings(requests: Sequence[Request]) -> Work[list[Settings]]:
    """The settings that each request will run with. Layers that go together are denoised only if none has a gap."""
    decided = [one.settings for one in requests]
    for group in grouped(requests):
        each = []
        for number in group:
            each.append((yield from requests[number].decided_settings()))
        for number in group if len(set(each)) == 1 else ():
            decided[number] = each[0]
    return decided


def _fit_together(first: Request, second: Request) -> bool:
    has_same_roles = first.source.axes.bands is None and first.settings == second.settings
    one, other = first.source, second.source
    return has_same_roles and one.shape == other.shape and one.placement.coincides(other.placement)


def _as_bands(members: list[Request]) -> Work[list[Outcome]]:
    """Stack the layers along a new first axis, with NaN in their gaps, and take the result apart again."""
    bands = []
    for member in members:
        data, missing = yield from member.arrays()
        bands.append(nan_filled(data) if missing is None else np.where(missing, np.nan, nan_filled(data)))
    first, stack = members[0], np.stack(bands)
    image, _, depth = first.source.axes
    axes = Axes(tuple(axis + 1 for axis in image), 0, None if depth is None else depth + 1)
    region: Marks | None = first.region
    if region is not None:
        marked = yield from load(region.read(), region.link.name)
        region = replace(region, read=lambda: marked[None])
    settings = replace(first.settings, channel_axis=0, axes=first.settings.axes and axes.solved)
    joint = replace(first, source=replace(first.source, data=stack, axes=axes), settings=settings, mask=None)
    result = (yield from replace(joint, region=region).run()).result
    return [_band(result, band, member, ~np.isfinite(stack[band])) for band, member in enumerate(members)]


def _band(whole: Any, band: int, request: Request, gaps: np.ndarray) -> Outcome:
    """One layer's part of a joint result."""
    names = ("data", "uncertainty", "outliers", "_sigma_map", "coefficients")
    parts = {name: values[band] for name in names if (values := getattr(whole, name)) is not None}
    parts["sigma"] = float(whole.sigma[band]) if np.ndim(whole.sigma) else whole.sigma
    if whole.estimated_rmse is not None and "uncertainty" in parts:
        parts["estimated_rmse"] = rms_where(parts["uncertainty"], gaps if gaps.any() else ~gaps)
    settings = replace(whole.settings, channel_axis=None, axes=request.settings.axes)
    result = replace(whole, settings=settings, **parts)
    return Outcome(result, with_levels(result.data, request.source))
