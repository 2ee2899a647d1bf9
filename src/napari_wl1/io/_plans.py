"""A scan's plan as a file for an instrument, and a rehearsal as a table."""

from pathlib import Path

import numpy as np

from ..core._scan.rehearsal import SCANS, Rehearsal
from ._atomic import staged
from ._formats import write


def is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def write_plan(path: Path, chosen: np.ndarray, overwrite: bool) -> None:
    """A CSV file lists the chosen positions in scan order, counted from 0. Any other is 255 at them."""
    if not is_table(path):
        write(path, chosen * np.uint8(255), overwrite=overwrite)
        return
    names = [*(f"axis_{axis}" for axis in range(chosen.ndim - 3)), "z", "y", "x"][-chosen.ndim :]
    long_axes = [axis for axis, size in enumerate(chosen.shape) if size > 1] or [-1]
    _write_rows(path, [names[axis] for axis in long_axes], np.argwhere(chosen)[:, long_axes], "%d", overwrite)


def write_rehearsal(path: Path, rehearsal: Rehearsal, overwrite: bool) -> None:
    """A row for each round: the dose, and the PSNR of each scan."""
    names = ["dose_percent", *(f"{scan}_psnr_db" for scan in SCANS)]
    _write_rows(path, names, np.column_stack([100 * rehearsal.doses, rehearsal.quality]), "%.5g", overwrite)


def _write_rows(path: Path, names: list[str], rows: np.ndarray, form: str, overwrite: bool) -> None:
    with staged([path], overwrite) as (draft,):
        np.savetxt(draft, rows, form, delimiter=",", header=",".join(names), comments="")
