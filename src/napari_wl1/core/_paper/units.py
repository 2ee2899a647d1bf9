"""From the user's units to real bands of about unit range, and back."""

from dataclasses import dataclass

import numpy as np

from .._contract.problem import Problem


@dataclass(frozen=True)
class Units:
    """An offset for each band and one scale. A complex band becomes two real ones, so that it shrinks by modulus."""

    offsets: np.ndarray  # Each band has one, in the data's own type.
    scale: float

    @classmethod
    def of(cls, problem: Problem, center: bool) -> "Units":
        """Offsets that are the observed means if `center`, and the scale that then gives the samples unit range."""
        values = problem.values.reshape(len(problem.values), -1)
        seen = ~problem.missing.reshape(len(problem.missing), -1)
        groups = zip(np.split(values, len(seen)), seen, strict=True)  # The bands of a group share a mask.
        rows = [_real_bands(group.compress(mask, axis=1)) for group, mask in groups]
        lows, highs = (np.concatenate([pick(row, axis=1) for row in rows]).astype(float) for pick in (np.min, np.max))
        means = np.concatenate([row.mean(axis=1, dtype=float) for row in rows])
        offsets = (means.clip(lows, highs) * center).astype(values.real.dtype)  # A constant band becomes exactly 0.
        low, high = (lows - offsets).min(), (highs - offsets).max()
        return cls(offsets.view(values.dtype), float(high - low or abs(high) or 1))

    @property
    def parts(self) -> int:
        """Real bands for each of the user's."""
        return 2 if np.iscomplexobj(self.offsets) else 1

    def normalise(self, problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        """The real bands, zero where missing, and their mask."""
        values = problem.values - self.offsets.reshape(-1, *[1] * (problem.values.ndim - 1))
        values = _real_bands(values)
        values /= self.scale
        missing = problem.missing if len(problem.missing) == 1 else np.repeat(problem.missing, self.parts, axis=0)
        values *= ~missing
        return values, missing

    def rescale(self, bands: np.ndarray) -> np.ndarray:
        """Real bands of coefficients as a new array of the user's bands, type and scale."""
        result = np.empty((len(self.offsets), *bands.shape[1:]), self.offsets.dtype)
        for part, target in enumerate((result.real, result.imag) if self.parts == 2 else (result,)):
            np.multiply(bands[part :: self.parts], self.scale, out=target, dtype=target.dtype)
        return result

    def restore(self, bands: np.ndarray) -> np.ndarray:
        """The inverse of `normalise`."""
        result = self.rescale(bands)
        result += self.offsets.reshape(-1, *[1] * (bands.ndim - 1))
        return result


def _real_bands(values: np.ndarray) -> np.ndarray:
    if not np.iscomplexobj(values):
        return values
    return np.stack([values.real, values.imag], axis=1).reshape(-1, *values.shape[1:])
