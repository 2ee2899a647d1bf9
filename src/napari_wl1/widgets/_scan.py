"""The Mask widget's task of planning a scan."""

from collections.abc import Callable
from functools import partial
from typing import Any

from magicgui.widgets import SpinBox
from napari.components import ViewerModel
from napari.layers import Labels

from ..core._scan.rehearsal import SCANS, Rehearsal
from ..io._plans import write_plan, write_rehearsal
from ..layers._base.marks import Marks
from ..layers._base.records import Link, find_layer, record_of
from ..layers._base.snapshot import Snapshot
from ..layers._damage import scan as _scan
from ..layers._inspect.plots import Plot, Series
from ._controls import Form, Number, choice, row
from ._inspect.saving import ask_path
from ._layer_choice import LayerChoice, can_mark
from ._runner import Runner

_PATTERNS = {"Single pixels": "pixels", "Whole lines": "lines"}
_TIPS = {
    "pattern": "What the instrument measures at a time: one position, or a whole row.",
    "count": "How many positions or lines to measure next, in each plane. A tenth to a quarter of what has been "
    "measured so far is a good round.",
    "region": "Any Labels, Shapes or image layer. Next positions chooses only inside it.",
    "most": "The share of the image at which the rehearsal ends.",
    "next": "Choose where to measure next, and add those positions as a layer.",
    "rehearse": "Scan the complete image in pretence, and plot the quality against the dose.",
    "csv": "Save the positions in scan order, a row each, counted from 0.",
    "mask": "Save an image that is 255 where to measure.",
    "table": "Save the plot's figures as a table.",
}


class ScanPlanner(Form):
    """The controls for a partial scan and for a complete image. The Mask widget lends it its choices and its footer."""

    def __init__(
        self,
        viewer: ViewerModel,
        runner: Runner,
        image: LayerChoice,
        mask: LayerChoice,
        source: Callable[[], Snapshot],
        add_action: Callable[..., Any],
        report: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._viewer, self._runner, self._image, self._mask = viewer, runner, image, mask
        self._source, self._report = source, report
        self._pattern = self.add("Measure", choice(_PATTERNS), _TIPS["pattern"])
        self._count = self.add("How many", SpinBox(value=1000, min=1, max=10**9), _TIPS["count"])
        self._region = self.add("Region", LayerChoice(viewer, can_mark, "whole image"), _TIPS["region"])
        self._most = self.add("Rehearse to (%)", Number(30, title="The last dose"), _TIPS["most"])
        self._next = add_action("Next positions", _TIPS["next"], self._plan)
        self._rehearse = add_action("Rehearse", _TIPS["rehearse"], self._start_rehearsal)
        as_table = add_action("Save as CSV…", _TIPS["csv"], partial(self._save_positions, ".csv"), False)
        as_image = add_action("Save as mask…", _TIPS["mask"], partial(self._save_positions, ".tif"), False)
        self._exports = self.add(None, row(as_table, as_image))
        self._table = self.add(None, add_action("Save the table…", _TIPS["table"], self._save_rehearsal, False))
        self._canvas: Any = None  # It is made when first needed, since pyqtgraph is slow to load.
        self._planned: tuple[Link, Snapshot] | None = None
        self._rehearsal: Rehearsal | None = None
        self._gathering: Link | None = None
        self._pattern.changed.connect(self._suggest_count)
        image.changed.connect(self._forget_rehearsal)
        viewer.events.theme.connect(self._draw)

    def offer(self, is_shown: bool, share: float | None) -> None:
        """Show what suits an image of which this `share` is missing. A simulated mask hides nothing for good."""
        is_simulated = self._mask.layer is not None and bool(record_of(self._mask.layer).get("simulated"))
        is_partial, is_complete = share is None or bool(share), not share or is_simulated
        rows = {self._count: is_partial, self._region: is_partial, self._most: is_complete}
        rows |= {self._exports: self._positions() is not None, self._table: self._rehearsal is not None}
        for control, visible in rows.items():
            self.show_row(control, visible)
        self._next.setVisible(is_shown and is_partial)
        self._rehearse.setVisible(is_shown and is_complete)

    def _suggest_count(self) -> None:
        self._count.value = 10 if self._pattern.value == "lines" else 1000

    def _forget_rehearsal(self) -> None:
        """Its plot would pass for that of the image that is chosen now."""
        if self._rehearsal is not None:
            self._rehearsal = None
            for control in (self._canvas, self._table):
                self.show_row(control, False)

    def _positions(self) -> Labels | None:
        return find_layer(self._viewer.layers, self._planned[0].identity) if self._planned else None

    def _plan(self) -> None:
        source = self._source()
        mask, region = (
            None if each.layer is None else Marks.of(each.layer, source) for each in (self._mask, self._region)
        )
        options = {"count": self._count.value, "pattern": self._pattern.value}

        def show(chosen: Any) -> None:
            if (earlier := self._positions()) is not None:
                earlier.visible = False
            layer = _scan.show_positions(self._viewer, source, chosen, options)
            self._planned = Link.to(layer), source
            self.show_row(self._exports, True)
            self._report(f"Added '{layer.name}', with {chosen.sum():,} positions to measure.")

        self._runner.start(_scan.next_positions(source, mask, region, options), show)

    def _save_positions(self, suffix: str) -> None:
        if (layer := self._positions()) is None or self._planned is None:
            raise ValueError("The layer of positions has been removed. Press Next positions again.")
        if path := ask_path(self, "next", suffix):
            write_plan(path, _scan.positions_of(layer, self._planned[1]), overwrite=True)
            self._report(f"Saved {path}.")

    def _start_rehearsal(self) -> None:
        source = self._source()
        window = _scan.plane_in_view(self._viewer, self._image.layer, source)
        work = _scan.rehearsal_of(source, window, self._most.share(), self._pattern.value)
        self._gathering = None

        def finish(rehearsal: Rehearsal) -> None:
            self._show_round(source, rehearsal)
            self._report(rehearsal.verdict())

        self._runner.start(work, finish, partial(self._show_round, source))

    def _show_round(self, source: Snapshot, rehearsal: Rehearsal) -> None:
        if rehearsal is self._rehearsal:
            return
        self._rehearsal = rehearsal
        if self._gathering is None:
            for earlier in (self._mask.layer, self._positions()):
                if earlier is not None and earlier is not self._image.layer:
                    earlier.visible = False
            self._gathering = Link.to(_scan.show_rehearsal(self._viewer, source, rehearsal))
        elif (layer := find_layer(self._viewer.layers, self._gathering.identity)) is not None:
            _scan.update_rehearsal(layer, source, rehearsal)
        if self._canvas is None:
            from ._canvas import Canvas

            self._canvas = self.add(None, Canvas(), after=self._exports)
            self._canvas.setFixedHeight(280)
        for control in (self._canvas, self._table):
            self.show_row(control, True)
        self._draw()
        self._canvas.axes.enableAutoRange()

    def _draw(self) -> None:
        if (found := self._rehearsal) is not None:
            curves = [Series(scan, 100 * found.doses, found.quality[:, i], "marked") for i, scan in enumerate(SCANS)]
            self._canvas.draw(Plot("Quality against dose", "dose (%)", "PSNR (dB)", curves), self._viewer.theme)

    def _save_rehearsal(self) -> None:
        if self._rehearsal is not None and (path := ask_path(self, "rehearsal", ".csv")):
            write_rehearsal(path, self._rehearsal, overwrite=True)
            self._report(f"Saved {path}.")
