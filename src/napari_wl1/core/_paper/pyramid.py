"""Where each subband lies among the packed wavelet coefficients."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple


class Subband(NamedTuple):
    """One block of the packed coefficients."""

    level: int  # The scaling functions and the coarsest wavelets are on level 0.
    key: str  # As in PyWavelets, each axis has an "a" for low-pass or a "d" for high-pass.
    slices: tuple[slice, ...]

    @property
    def is_scaling(self) -> bool:
        return "d" not in self.key


@dataclass(frozen=True)
class Pyramid:
    """The layout of `pywt.coeffs_to_array` for a periodised transform.

    Each level halves every axis, except one that is already down to a single sample. That lets a thin volume go
    deeper than its thickness; its coarse levels then lack the subbands that are high-pass along the thin axis.
    """

    shape: tuple[int, ...]
    levels: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", tuple(int(size) for size in self.shape))
        for depth in range(self.levels):
            shape = self.shape_at(depth)
            if max(shape) == 1 or any(size % 2 and size > 1 for size in shape):
                raise ValueError(f"Shape {self.shape} can be halved {depth} times, too few for {self.levels} levels.")

    def shape_at(self, depth: int) -> tuple[int, ...]:
        """The shape of the approximation after `depth` halvings."""
        return tuple(max(1, size >> depth) for size in self.shape)

    @cached_property
    def subbands(self) -> tuple[Subband, ...]:
        """The scaling coefficients, then the wavelets from coarse to fine."""
        found = [Subband(0, "a" * len(self.shape), tuple(slice(0, size) for size in self.shape_at(self.levels)))]
        for level in range(self.levels):
            half, whole = self.shape_at(self.levels - level), self.shape_at(self.levels - level - 1)
            for key in list(product(*("ad" if size > 1 else "a" for size in whole)))[1:]:
                slices = tuple(slice(0, n) if k == "a" else slice(n, 2 * n) for k, n in zip(key, half, strict=True))
                found.append(Subband(level, "".join(key), slices))
        return tuple(found)
