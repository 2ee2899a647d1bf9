"""What the compiled loop is given: flat arrays, the geometry of each stage, and a table of tasks."""

from typing import NamedTuple

import numpy as np

SPLIT, MERGE, SPLIT_DEPTH, MERGE_DEPTH, SPLIT_PATCHES, MERGE_PATCHES, GAINS, SHRINK = range(8)
BLOCK = 512  # The norms over the bands are found for this many coefficients together.
COUNTER = 8  # Counters are this many integers apart, so that each has a cache line to itself.

TASK = np.dtype([(name, np.int64) for name in ("kind", "stage", "start", "stop", "first_block", "stop_block", "slot")])
_STAGE_FIELDS = (
    "depth",  # These three are the shape of a block. Each band has one block for each atom.
    "height",
    "width",
    "fine",  # The blocks start here in `Memory.work`, or are `Memory.image` if this is -1.
    "between",  # They start here once they are split in depth, which flat blocks are already.
    "coarse",  # What is split further starts here. It is -1 on the last level.
    "row_stride",  # These three are the strides of `Memory.packed`.
    "plane_stride",
    "band_stride",
)
STAGE = np.dtype([(name, np.int64) for name in _STAGE_FIELDS])


class Memory(NamedTuple):
    """Flat arrays of one precision. From `samples` on they serve the solver; a plain transform leaves them empty."""

    taps: np.ndarray  # These are the wavelet's filters.
    local: np.ndarray  # These are the framelets' local atoms, one after another.
    image: np.ndarray  # It is (bands, *domain), and an iteration leaves the misfit r in it.
    packed: np.ndarray  # It is (bands, coefficients), and is the z of `Iteration`.
    work: np.ndarray  # It holds what lies between two stages.
    gains: np.ndarray  # One multiplies each block's coefficients, and a final 1 follows.
    samples: np.ndarray
    weights: np.ndarray
    anchor: np.ndarray
    state: np.ndarray  # This is the y of `Iteration`.
    radii: np.ndarray  # Each group of bands has a noise bound, unless the gains are fixed.
    energies: np.ndarray  # Each task leaves its share of each band's squared misfit here.


class Move(NamedTuple):
    """Where a run of iterations stands since its last restart; see `shrink`."""

    old_step: float = 1.0  # This was the step before the restart.
    step: float = 1.0
    age: int = 0  # This many iterations have passed since then.
