"""Plots as files, written whole or not at all."""

from pathlib import Path

from qtpy.QtGui import QImage
from qtpy.QtWidgets import QFileDialog, QWidget

from ...io._atomic import staged
from ...layers._inspect.plots import Plot


def ask_path(parent: QWidget, name: str, suffix: str) -> Path | None:
    """Where to save; None if the user cancels."""
    kind = suffix[1:].upper()
    chosen, _ = QFileDialog.getSaveFileName(parent, f"Save {kind}", name + suffix, f"{kind} (*{suffix})")
    if not chosen or chosen.lower().endswith(suffix):
        return Path(chosen) if chosen else None
    path = Path(chosen + suffix)
    if path.exists():  # The dialog asked only about the name as it was typed.
        raise FileExistsError(f"{path} exists. To replace it, choose it by its full name.")
    return path


def save_png(image: QImage, path: Path) -> None:
    with staged([path], overwrite=True) as (draft,):
        if not image.save(str(draft), "PNG"):
            raise OSError(f"Could not write {path}.")


def save_csv(plot: Plot, path: Path) -> None:
    """With a byte-order mark, without which spreadsheets garble names such as α."""
    with staged([path], overwrite=True) as (draft,), draft.open("w", newline="", encoding="utf-8-sig") as file:
        plot.write_csv(file)
