"""A restored block, with the data's axes."""

from dataclasses import dataclass, field
from operator import add

import numpy as np

from .._contract.problem import Solution
from .._input.layout import Layout
from .report import Report

Index = tuple[int, ...]  # The place of a plane in the batch.


@dataclass(frozen=True)
class Piece:
    values: np.ndarray
    report: Report
    layout: Layout
    maps: dict[str, np.ndarray] = field(default_factory=dict)
    coefficients: dict[Index, np.ndarray] = field(default_factory=dict)
    weights: dict[Index, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(
        cls, solutions: dict[Index, Solution], report: Report, layout: Layout, first: Index, detailed: bool
    ) -> "Piece":
        """Gather a block's planes, counted from its `first`. Unless `detailed`, only their values are kept."""
        piece = cls(np.empty(layout.shape, next(iter(solutions.values())).values.dtype), report, layout)
        for index, solution in solutions.items():
            layout.planes(piece.values)[index] = solution.values
        for index, solution in solutions.items() if detailed else ():
            for name, array in solution.maps.items():
                piece.maps[name] = piece.map(name)
                layout.planes(piece.maps[name])[index] = array
            for kept, packed in ((piece.coefficients, solution.coefficients), (piece.weights, solution.weights)):
                if packed is not None:
                    kept[tuple(map(add, index, first))] = packed
        return piece

    @property
    def uncertainty(self) -> np.ndarray | None:
        return self.maps.get("uncertainty")

    def map(self, name: str) -> np.ndarray:
        """One of `Solution.maps`. Failing that, values have no outliers, no uncertainty and one σ for each band."""
        if name in self.maps:
            return self.maps[name]
        if name == "outliers":
            return np.zeros(self.values.shape, bool)
        blank = np.abs(self.values * 0)
        if name == "sigma_map":
            self.layout.planes(blank)[...] += np.reshape(
                self.report.sigma or np.nan, (-1, *[1] * len(self.layout.axes))
            )
        return blank
