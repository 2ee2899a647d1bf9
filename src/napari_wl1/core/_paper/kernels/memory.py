"""What the compiled loop is given: flat arrays, the geometry of each stage, and a table of tasks."""

from typing import NamedTuple

import numpy as np

SPLIT, MERGE, SPLIT_DEPTH, MERGE_DEPTH, SPLIT_PATCHES, MERGE_PATCHES, GAINS, SHRINK = range(8)
UNSEEN = np.float32(1e30)  # stands in `Memory.samples` where nothing was observed
BLOCK = 512  # coefficients whose norms over the bands are found together
COUNTER = 8  # integers between two counters, so that each has a cache line to itself

TASK = np.dtype([(name, np.int64) for name in ("kind", "stage", "start", "stop", "first_block", "stop_block", "slot")])
_STAGE_FIELDS = (
    "depth",  # the shape of each block; there is one a band, times the local atoms of framelets
    "height",
    "width",
    "fine",  # where the blocks start in `Memory.work`; -1 for `Memory.image`
    "between",  # the same for the blocks once split in depth, which flat blocks are already
    "coarse",  # where what is split further starts in `Memory.work`; -1 on the last level
    "row_stride",  # of `Memory.packed`
    "plane_stride",
    "band_stride",
)
STAGE = np.dtype([(name, np.int64) for name in _STAGE_FIELDS])


class Memory(NamedTuple):
    """Flat arrays of one precision. From `samples` on they serve the solver; a plain transform leaves them empty."""

    taps: np.ndarray  # the wavelet's filters
    local: np.ndarray  # the framelets' local atoms, one after another
    image: np.ndarray  # (bands, *domain)
    packed: np.ndarray  # (bands, coefficients)
    work: np.ndarray  # what lies between two stages
    gains: np.ndarray  # what multiplies each block's coefficients, and a final 1
    samples: np.ndarray  # like `image`
    weights: np.ndarray  # (coefficients,)
    anchor: np.ndarray  # like `packed`
    state: np.ndarray  # like `packed`
    radii: np.ndarray  # the noise bound of each group of bands; empty if the gains are fixed
    energies: np.ndarray  # (slots, bands), each task's share of the squared misfit


class Move(NamedTuple):
    """Where a run of iterations stands since its last restart; see `shrink`."""

    old_step: float = 1.0  # before the restart
    step: float = 1.0
    age: int = 0  # iterations since the restart
