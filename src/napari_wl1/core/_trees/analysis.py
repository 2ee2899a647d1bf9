"""The magnitudes of one plane's wavelet coefficients, with their weights, their tree and their places in the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pywt

from .._input.layout import pose
from .._paper.domain import Domain
from .._paper.pyramid import Subband
from .._paper.wavelets import analyse
from .tree import Node, Tree, at_parents, block, level_map, subband_shape

_COARSEST_BITS = 3  # By default, the coarsest level of the longest axis has 4 to 8 coefficients.
_MOST_IMAGE_LEVELS = 6  # Deeper levels would be too small to see.


@dataclass(frozen=True, eq=False)
class Analysis:
    """Packed coefficient magnitudes, taken over all bands, and their weights."""

    domain: Domain
    wavelet: str
    magnitudes: np.ndarray
    weights: np.ndarray

    @cached_property
    def tree(self) -> Tree:
        return Tree(self.domain.shape, self.domain.levels)

    @cached_property
    def with_parent(self) -> np.ndarray:
        """The lesser of each magnitude and its parent's."""
        return np.minimum(self.magnitudes, at_parents(self.tree, self.magnitudes))

    def by_level(self, values: np.ndarray) -> list[np.ndarray]:
        """The entries of a packed array on each level of the tree."""
        levels = level_map(self.tree)
        corners = [block(self.tree, level) for level in range(self.tree.levels + 1)]
        return [values[corner][levels[corner] == level] for level, corner in enumerate(corners)]

    def cell_side(self, level: int) -> int:
        """How many samples apart the coefficients of a level lie. Each has a cell of the data with this side."""
        return 2 ** (self.tree.levels + 1 - max(level, 1))

    def subbands(self, level: int) -> list[Subband]:
        """The subbands of a level of the tree, one for each orientation, without the cells of the margin."""
        cells = [-(-size // self.cell_side(level)) for size in self.domain.data_shape]
        return [
            one._replace(slices=tuple(slice(s.start, s.start + n) for s, n in zip(one.slices, cells, strict=True)))
            for one in self.domain.pyramid.subbands
            if level == (0 if one.is_scaling else one.level + 1)
        ]

    def largest_at(self, level: int, sample: Sequence[int]) -> Node:
        """The largest of a level's coefficients whose cell holds a sample."""
        cell = np.floor_divide(sample, self.cell_side(level))
        nodes = [tuple((cell + [part.start for part in one.slices]).tolist()) for one in self.subbands(level)]
        return max(nodes, key=lambda node: self.magnitudes[node])

    def covered(self, node: Node) -> list[tuple[slice, ...]]:
        """The boxes of the data on which a node's function lives: several if it wraps round, none in the margin."""
        cells = subband_shape(self.tree, self.tree.level(node))
        reach = pywt.Wavelet(self.wavelet).dec_len // 2 - 1
        spans = []
        for index, count, whole, size in zip(node, cells, self.domain.shape, self.domain.data_shape, strict=True):
            step = whole // count
            start, length = (index % count * step - reach * (step - 1)) % whole, step + 2 * reach * (step - 1)
            pieces = [(0, whole)] if length >= whole else [(start, start + length), (0, start + length - whole)]
            spans.append([slice(int(low), int(min(high, size))) for low, high in pieces if low < min(high, size)])
        return list(product(*spans))


def viewing_domain(shape: tuple[int, ...], levels: int | None = None) -> Domain:
    """The domain for data that no solver has placed: the data itself where it halves often enough."""
    usual = max(1, max(shape).bit_length() - _COARSEST_BITS)
    depth = levels or (usual if len(shape) == 1 else min(usual, _MOST_IMAGE_LEVELS))
    if 2**depth > 4 * max(shape):
        raise ValueError(f"levels={depth} is too deep for shape {shape}; use at most {max(shape).bit_length() + 1}.")
    if any(size % 2**depth for size in shape):
        return Domain.of(shape, depth)
    return Domain(shape, shape, Tree(shape).levels if levels is None and len(shape) == 1 else depth)


def band_magnitudes(band: np.ndarray, domain: Domain, wavelet: str) -> np.ndarray:
    """The coefficient magnitudes of one band less its mean. Missing samples count as that mean."""
    problem = pose(band[None], None)
    observed = ~problem.missing
    mean = problem.values.sum(dtype=np.result_type(problem.values, float)) / max(1, np.count_nonzero(observed))
    centred = np.where(observed, problem.values - mean, 0).astype(problem.values.dtype)
    return abs(analyse(domain.extend(centred), wavelet, domain.levels)[0])
