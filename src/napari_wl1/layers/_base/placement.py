"""Where a layer sits in the world, so that new layers overlay it exactly."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer


@dataclass(frozen=True)
class Placement:
    """A copy of a layer's transforms, units and axis labels."""

    scale: np.ndarray
    translate: np.ndarray
    rotate: np.ndarray
    shear: np.ndarray  # The shear is held as a matrix.
    affine: np.ndarray  # The matrix is in homogeneous coordinates.
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]

    @classmethod
    def of(cls, layer: Layer) -> "Placement":
        shear = np.array(layer.shear)
        if shear.ndim == 1:
            upper, shear = shear, np.eye(layer.ndim)
            shear[np.triu_indices(layer.ndim, 1)] = upper
        arrays = (layer.scale, layer.translate, layer.rotate, shear, layer.affine.affine_matrix)
        scale, translate, rotate, shear, affine = (np.array(array, float) for array in arrays)
        return cls(scale, translate, rotate, shear, affine, tuple(layer.units), tuple(layer.axis_labels))

    def resized(self, ndim: int) -> "Placement":
        """The placement of a layer that lacks some of the leading axes, or has a channel axis before them."""
        added = max(0, ndim - len(self.scale))

        def matrix(known: np.ndarray, size: int) -> np.ndarray:
            whole = np.eye(len(known) + added)
            whole[added:, added:] = known
            return whole[-size:, -size:]

        return Placement(
            scale=np.append(np.ones(added), self.scale)[-ndim:],
            translate=np.append(np.zeros(added), self.translate)[-ndim:],
            rotate=matrix(self.rotate, ndim),
            shear=matrix(self.shear, ndim),
            affine=matrix(self.affine, ndim + 1),
            units=(("pixel",) * added + self.units)[-ndim:],
            axis_labels=(("channel",) * added + self.axis_labels)[-ndim:],
        )

    def coincides(self, other: "Placement") -> bool:
        """Whether both put every sample in the same place."""
        corners = np.vstack([np.zeros(len(self.scale)), np.eye(len(self.scale))])
        return len(self.scale) == len(other.scale) and np.array_equal(self.to_world(corners), other.to_world(corners))

    def keywords(self) -> dict[str, Any]:
        """Arguments for a new layer."""
        return dict(vars(self))

    def shifted(self, corner: np.ndarray) -> "Placement":
        """The placement of a crop that starts at `corner`, in data coordinates."""
        return replace(self, translate=self.translate + self._linear() @ corner)

    def to_world(self, points: np.ndarray) -> np.ndarray:
        """World coordinates of points, one a row, in data coordinates."""
        return (points @ self._linear().T + self.translate) @ self.affine[:-1, :-1].T + self.affine[:-1, -1]

    def to_data(self, points: np.ndarray) -> np.ndarray:
        """The inverse of `to_world`."""
        physical = np.linalg.solve(self.affine[:-1, :-1], (points - self.affine[:-1, -1]).T).T
        return np.linalg.solve(self._linear(), (physical - self.translate).T).T

    def _linear(self) -> np.ndarray:
        return self.rotate @ self.shear @ np.diag(self.scale)


def strip_scale(shape: tuple[int, ...]) -> list[float]:
    """The scale that stretches a signal's one row into a strip that can be seen and painted on."""
    return [1.0] * (len(shape) - 2) + [max(1.0, shape[-1] / 8), 1.0]
