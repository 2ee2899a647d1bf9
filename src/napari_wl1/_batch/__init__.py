"""Restore files to files, for the command line and the viewer alike. Nothing here prints, and notices are warnings."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..core._contract.steps import Step, relay
from ..core._results import Reconstruction
from .files import Files, plan_files
from .options import Batch, Inputs
from .origin import is_finished, note_origin, origin_of
from .restoration import Restoration

__all__ = ["Batch", "FileOutcome", "Files", "Inputs", "plan_files", "restore_all"]


@dataclass(frozen=True)
class FileOutcome:
    """How one file went. `text` is a short summary, or else the cause of the failure."""

    source: Path
    target: Path
    text: str
    failed: bool = False
    findings: tuple[str, ...] = ()


def restore_all(
    files: Files, batch: Batch, report: Callable[[FileOutcome], None] | None = None
) -> Generator[Step, None, list[FileOutcome]]:
    """Restore every input, going on after one that fails, and `report` each as it ends. Close it to cancel."""
    outcomes = []
    for number, (source, target) in enumerate(files.pairs):
        try:
            outcome = yield from relay(_restore(files, batch, source, target), partial(_among, files, number))
        except Exception as error:
            outcome = FileOutcome(source, target, str(error) or type(error).__name__, failed=True)
        outcomes.append(outcome)
        if report is not None:
            report(outcome)
    return outcomes


def _restore(files: Files, batch: Batch, source: Path, target: Path) -> Generator[Step, None, FileOutcome]:
    yield Step(0.0, "Reading")
    files.require_safe(source, target)
    origin = yield from origin_of(batch, source)
    if files.in_folder and not batch.overwrite and is_finished(target, origin, batch.settings):
        return FileOutcome(source, target, "skipped, finished before")
    result = yield from Restoration.of(batch, source, target, origin).run()
    note_origin(target, origin, files.in_folder)
    return FileOutcome(source, target, _summary(result), findings=result.findings)


def _among(files: Files, number: int, step: Step) -> Step:
    count = len(files.pairs)
    return Step((number + step.fraction) / count, f"{number + 1} of {count}: {files.pairs[number][0].name}")


def _summary(result: Reconstruction) -> str:
    sigma = np.ravel(result.sigma)[np.isfinite(np.ravel(result.sigma))]
    facts = ["done" if result.converged else "not converged"]
    if any(sigma):
        facts.append(f"sigma {sigma[0]:.4g}" if len(sigma) == 1 else f"sigma {min(sigma):.4g} to {max(sigma):.4g}")
    if result.estimated_rmse is not None:
        facts.append(f"estimated RMSE {result.estimated_rmse:.4g}")
    return ", ".join(facts)
