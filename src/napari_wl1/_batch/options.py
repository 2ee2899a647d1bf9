"""What is asked of a batch. The fields are named as the command line's flags, whose help describes them."""

from dataclasses import dataclass
from pathlib import Path

from ..core._settings.settings import Settings


@dataclass(frozen=True)
class Inputs:
    """How each file is read. The mask and the region are each a file, or a folder of files named as the inputs."""

    variable: str | None = None
    missing_value: float | None = None
    mask: str | Path | None = None
    mask_variable: str | None = None
    invert_mask: bool = False
    region: str | Path | None = None


@dataclass(frozen=True)
class Batch:
    settings: Settings
    inputs: Inputs = Inputs()
    given: frozenset[str] = frozenset()  # Of "axes" and "channel_axis", these hold whatever a file says.
    keep_gaps: bool = False
    denoise_if_whole: bool = False  # A file with nothing missing is then denoised, and not merely copied.
    format: str | None = None
    dtype: str | None = None
    uncertainty: bool = False
    overwrite: bool = False
    scheduler: str | None = None
