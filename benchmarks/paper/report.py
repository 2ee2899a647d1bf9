"""What the experiments share: their seeds, their solver call, and how their findings are printed and drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import napari_wl1 as wl1

NOISY_PSNR = 26.02  # dB, in both of the paper's denoising experiments
BOTH = {"uniform": {"weights": "uniform"}, "weighted": {}}


@dataclass(frozen=True)
class Run:
    """How thoroughly to run."""

    repeats: int | None = None
    quick: bool = False

    def seeds(self, usual: int) -> range:
        return range(self.repeats or (1 if self.quick else usual))

    def solve(self, data: np.ndarray, missing: np.ndarray | None = None, **options: Any) -> wl1.Reconstruction:
        """The paper's method, at the project's defaults unless `options` say otherwise."""
        loose = {"tol": 0.3} if self.quick else {}
        return wl1.reconstruct(data, missing, **{"frame": "wavelet", **loose, **options})


@dataclass
class Report:
    """An experiment's measurements, one a seed, and its figure, which shows the first seed."""

    title: str
    paper: Mapping[str, str] = field(default_factory=dict)
    values: dict[str, list[float]] = field(default_factory=dict)
    figure: Figure = field(default_factory=lambda: Figure(layout="constrained"))

    def add(self, quantity: str, value: float) -> None:
        self.values.setdefault(quantity, []).append(float(value))

    def panels(self, rows: int, columns: int, height: float, **options: Any) -> np.ndarray:
        """A flat array of axes, each `height` inches high."""
        self.figure.set_size_inches(10, rows * height + 0.3)
        self.figure.suptitle(self.title)
        return self.figure.subplots(rows, columns, squeeze=False, **options).ravel()


def markdown(name: str, report: Report) -> str:
    """The measurements as a table."""
    seeds = len(next(iter(report.values.values())))
    lines = [f"## {name}: {report.title}", "", f"| quantity | paper | median of {seeds} | range |", "|---|---|---|---|"]
    for quantity, values in report.values.items():
        spread = f"{min(values):.4g} to {max(values):.4g}"
        lines.append(f"| {quantity} | {report.paper.get(quantity, '')} | {np.median(values):.4g} | {spread} |")
    return "\n".join([*lines, ""])


def save(report: Report, stem: Path) -> Path:
    """Write the figure: pictures as JPEG, and plots as PNG."""
    pictures = any(axes.images for axes in report.figure.axes)
    path = stem.with_suffix(".jpg" if pictures else ".png")
    report.figure.savefig(path, dpi=90, pil_kwargs={"optimize": True, **({"quality": 85} if pictures else {})})
    return path
