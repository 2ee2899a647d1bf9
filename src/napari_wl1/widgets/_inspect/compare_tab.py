"""The options and the table of a comparison."""

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QCheckBox,
    QHeaderView,
    QSizePolicy,
    QTableWidget,
    QTableWidgetItem,
)

from ...core._contract.options import keeps_samples
from ...core._paper.frames import FRAMES
from ...core._scores.compare import Comparison, all_trials, caption, table
from ...core._settings.settings import Settings, applies
from ...layers._base.records import kind_of, settings_of
from ...layers._inspect.compare import is_compared, remove_comparison
from .._controls import WAVELETS, Button, Form, Text, choice

_FIXED_FRAMES = {frame.label: name for name, frame in FRAMES.items() if not applies("wavelet", name)}
_ROW_HEIGHT = 22


class CompareTab(Form):
    """Its options start from those of the chosen layer, if that is a result."""

    def __init__(self, viewer: ViewerModel, say: Callable[[str], None]) -> None:
        super().__init__()
        self._viewer, self._say = viewer, say
        self._rows_shown: list[list[str]] = []
        frames = {name: name for name in WAVELETS} | _FIXED_FRAMES
        self._wavelet = self.add("Wavelet", choice(frames), "The wavelet that all seven weightings use.")
        self._wavelet.value = Settings.wavelet
        self._denoise = self.add(None, QCheckBox("Remove noise"), "Let the results depart from noisy samples.")
        self._table = self.add(None, QTableWidget())
        self._table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self._table.setWordWrap(False)
        self._table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._table.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._table.setStyleSheet("QHeaderView::section, QTableView::item { padding: 0; font-size: 8pt; }")
        self._table.verticalHeader().hide()
        self._table.verticalHeader().setDefaultSectionSize(_ROW_HEIGHT)
        self._table.horizontalHeader().setMinimumSectionSize(30)
        self._caption = self.add(None, Text())
        self._copy = self.add(None, Button("Copy table", "Copy it, to paste into a spreadsheet.", self._copy_table))
        tooltip = "Remove the comparison's layers, and show those that it hid."
        self._remove = self.add(None, Button("Remove comparison", tooltip, self._remove_layers))
        for control in (self._table, self._copy):
            self.show_row(control, False)
        viewer.layers.events.inserted.connect(self._offer_removal)
        viewer.layers.events.removed.connect(self._offer_removal)
        self._offer_removal()

    def follow(self, layer: Image | None) -> None:
        """Take the options from a layer."""
        settings = (None if layer is None else settings_of(layer)) or Settings()
        if applies("weights", settings.frame):
            self._wavelet.value = settings.frame if settings.frame in _FIXED_FRAMES.values() else settings.wavelet
        self._denoise.setChecked(not keeps_samples(settings) or (layer is not None and kind_of(layer) == "noisy"))

    def options(self, layer: Image) -> tuple[Settings | None, dict[str, Any]]:
        """The layer's own settings, if it has any, and what the controls change."""
        settings, wavelet = settings_of(layer), self._wavelet.value
        options = {"frame": wavelet} if wavelet in FRAMES else {"frame": "wavelet", "wavelet": wavelet}
        if self._denoise.isChecked() == keeps_samples(settings or Settings()):
            return settings, {**options, "sigma": "auto" if self._denoise.isChecked() else 0, "lam": None}
        return settings, options

    def show_table(self, comparison: Comparison) -> None:
        """Show the scores, with the best row in bold."""
        self._rows_shown = headings, *rows = table(comparison)
        self._table.setRowCount(len(rows))
        self._table.setColumnCount(len(headings))
        self._table.setHorizontalHeaderLabels(headings)
        least = min(trial.rmse for trial in all_trials(comparison))
        for number, (trial, cells) in enumerate(zip(all_trials(comparison), rows, strict=True)):
            for column, text in enumerate(cells):
                item = QTableWidgetItem(text)
                font = item.font()
                font.setBold(trial.rmse == least and column > 0)
                item.setFont(font)
                self._table.setItem(number, column, item)
        header = self._table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._table.setFixedHeight(header.sizeHint().height() + self._table.verticalHeader().length() + 4)
        self._caption.say(f"{caption(comparison)} PSNR is in dB; the best is bold.")
        for control in (self._table, self._copy):
            self.show_row(control, True)

    def _offer_removal(self) -> None:
        self.show_row(self._remove, any(map(is_compared, self._viewer.layers)))

    def _remove_layers(self) -> None:
        remove_comparison(self._viewer)

    def _copy_table(self) -> None:
        QApplication.clipboard().setText("\n".join("\t".join(row) for row in self._rows_shown))
        self._say("Copied the table.")
