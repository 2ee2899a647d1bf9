"""The candidates of each effort, in the order in which they run. The first that suits a field gives its surface."""

from dataclasses import replace

from .candidates import Candidate
from .candidates.autoregression import AUTOREGRESSION, LOCAL_AUTOREGRESSIONS
from .candidates.denoised_patches import DENOISED_PATCHES
from .candidates.kriged_patches import (
    FLAT_PATCHES,
    SMALL_AND_LARGE_PATCHES,
    SMALL_PATCHES,
    SMOOTH_PATCHES,
    SOLID_PATCHES,
)
from .candidates.other_planes import OTHER_PLANES
from .candidates.plain import MEAN, STRAIGHT_LINE
from .candidates.random_field import RANDOM_FIELD
from .candidates.surface import BLURRED, LAYERED, SMOOTH, TAUT
from .candidates.vector_autoregression import VECTOR_AUTOREGRESSION
from .candidates.windows import GROUPED_FRAMELETS, WIDE_WINDOWS
from .field import Field
from .holdout import are_holes

_PLAIN = (STRAIGHT_LINE, MEAN, BLURRED)
_SURFACES = (SMOOTH, LAYERED, *_PLAIN)
_SLIGHT_SURFACES = (replace(SMOOTH, priors={"smooth": 0.1}), replace(TAUT, priors={"taut": 0.02}))
_PROCESSES = (AUTOREGRESSION, *LOCAL_AUTOREGRESSIONS, VECTOR_AUTOREGRESSION, OTHER_PLANES, RANDOM_FIELD)
_BALANCED = (*_SURFACES, TAUT, SMALL_AND_LARGE_PATCHES, SMOOTH_PATCHES, WIDE_WINDOWS, *_PROCESSES)
EFFORTS: dict[str, tuple[Candidate, ...]] = {
    "fast": (*_SURFACES, SMALL_PATCHES, WIDE_WINDOWS, *_PROCESSES),
    "balanced": _BALANCED,
    "specks": (*_SLIGHT_SURFACES, *_PLAIN, SMALL_AND_LARGE_PATCHES),
    "scratches": (*_SLIGHT_SURFACES, *_PLAIN, SMALL_AND_LARGE_PATCHES, SMOOTH_PATCHES, WIDE_WINDOWS),
    "volume": (*_SURFACES, SOLID_PATCHES, FLAT_PATCHES, SMOOTH_PATCHES, WIDE_WINDOWS, OTHER_PLANES),
    "best": (*_BALANCED, GROUPED_FRAMELETS, DENOISED_PATCHES),
}
MINOR = (TAUT, *_PLAIN)  # The minor components of a cube get only these, at any effort.


def effort_for(field: Field, effort: str) -> str:
    """The default effort has shorter forms for thin gaps and for volumes. Holes need all of its iterations."""
    if effort != "balanced" or field.wide:
        return effort
    if len(field.shape) == 3 and not are_holes(field.gap_sides):
        return "volume"
    return ("specks" if field.specks else "scratches") if field.thin else effort
