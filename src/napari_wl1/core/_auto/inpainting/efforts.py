"""The candidates of each effort, in the order in which they run. The first must suit every field."""

from .candidates import Candidate
from .candidates.denoised_patches import DENOISED_PATCHES
from .candidates.kriged_patches import SMALL_AND_LARGE_PATCHES, SMALL_PATCHES, SMOOTH_PATCHES
from .candidates.surface import AVERAGES, LAYERED, SMOOTH, TAUT
from .candidates.windows import GROUPED_FRAMELETS, WIDE_WINDOWS

_ALWAYS = (SMOOTH, LAYERED, AVERAGES)
_BALANCED = (*_ALWAYS, TAUT, SMALL_AND_LARGE_PATCHES, SMOOTH_PATCHES, WIDE_WINDOWS)
EFFORTS: dict[str, tuple[Candidate, ...]] = {
    "fast": (*_ALWAYS, SMALL_PATCHES, WIDE_WINDOWS),
    "balanced": _BALANCED,
    "best": (*_BALANCED, GROUPED_FRAMELETS, DENOISED_PATCHES),
}
MINOR = (TAUT, AVERAGES)  # The minor components of a cube get only these, at any effort.
