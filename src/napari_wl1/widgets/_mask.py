"""The Mask widget."""

from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, SpinBox
from napari.components import ViewerModel
from napari.layers import Labels

from ..layers._base.axes import axes_on_screen
from ..layers._base.marks import Marks, matching_mask
from ..layers._base.records import kind_of, linked, plain_options, record_of
from ..layers._base.snapshot import Snapshot
from ..layers._damage import mask as _mask
from ..layers._restore.wording import percent
from ._controls import Form, Number, choice, row
from ._gap_counter import GapCounter
from ._layer_choice import NO_IMAGE, ImageChoice, LayerChoice, can_mark
from ._panel import Panel
from ._runner import Runner, plain_message
from ._scan import ScanPlanner

_TASKS = {"Simulate gaps": "simulate", "Find real gaps": "find", "Draw": "draw", "Plan a scan": "plan"}
_PATTERNS = {
    "Random pixels": "pixels",
    "Even pixels": "even",
    "Scan lines": "lines",
    "Regular grid": "grid",
    "Blocks": "blocks",
}
_COMBINATIONS = {"Add": "either", "Subtract": "except", "Intersect": "both"}
_BRUSHES_ACROSS = 50  # The first brush is this many times narrower than the image.

_TIPS = {
    "image": "The layer whose missing samples are to be marked.",
    "task": "Simulate hides samples of a complete image, to try the methods. Find marks the faults of real data. "
    "Draw lets you paint over what should be replaced. Plan chooses where to measure next, or rehearses a scan.",
    "pattern": "Keep pixels at random or spread evenly, whole rows or a regular grid; or lose square blocks.",
    "keep": "How much of the image stays. The rest counts as missing.",
    "block": "The side of each missing block, in pixels.",
    "seed": "The same seed gives the same mask.",
    "separate": "Give each band and plane its own mask, in place of one for all.",
    "everywhere": "One stroke then marks every band and plane. Otherwise it marks only the one in view.",
    "damaged": "Also add a copy of the image with the missing samples blanked to NaN.",
    "nodata": "A value that stands for no data, such as -9999 or 0. NaN always does.",
    "saturated": "Mark pixels that were too bright for the detector.",
    "level": "Pixels at or above this value are saturated. If empty, the maximum, where the image is clipped at it.",
    "spikes": "Mark hot and cold pixels and cosmic spikes. Real peaks, which also lift their neighbours, are kept.",
    "lines": "Mark rows and columns that are constant, or that stand apart from their neighbours.",
    "threshold": "How many times the local noise a fault must stand out. Lower finds more.",
    "mask": "Any Labels, Shapes or image layer. Painted or non-zero pixels, and the inside of shapes, are missing.",
    "radius": "By how many pixels Grow widens each gap.",
    "other": "A second mask, to add to this one, subtract from it or intersect with it.",
}


class MaskWidget(Panel):
    """Marks the missing samples of an Image layer: simulated, found in the data, or drawn."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._image = self._add("image", "Image", ImageChoice(self._viewer))
        self._task = self._add("task", "Task", choice(_TASKS))
        self._pattern = self._add("pattern", "Pattern", choice(_PATTERNS))
        self._keep = self._add("keep", "Keep (%)", Number(15, title="Keep"))
        self._block = self._add("block", "Block size", SpinBox(value=8, min=1, max=100_000))
        self._seed = self._add("seed", "Seed", Number(0, title="The seed"))
        self._separate = self._add("separate", None, CheckBox(text="Different for each band and plane"))
        self._everywhere = self._add("everywhere", None, CheckBox(text="Paint on all bands and planes at once"))
        self._damaged = self._add("damaged", None, CheckBox(text="Add the damaged image too"))
        self._nodata = self._add("nodata", "No-data value", Number(title="The no-data value", blank="only NaN"))
        self._saturated = self._add("saturated", None, CheckBox(text="Saturated pixels"))
        self._level = self._add("level", "Saturated at", Number(title="The saturation level", blank="automatic"))
        self._spikes = self._add("spikes", None, CheckBox(text="Hot pixels and cosmic spikes"))
        self._lines = self._add("lines", None, CheckBox(text="Dead rows and columns"))
        self._threshold = self._add("threshold", "Threshold", Number(6, title="The threshold"))
        self._mask = self._add("mask", "Current mask", LayerChoice(self._viewer, can_mark, "none"))
        lent = self._runner, self._image, self._mask, self._source, self._add_action, self._report
        self._planner = self._form.add(None, ScanPlanner(self._viewer, *lent))
        self._add_edits(self._form.section("Invert, grow, combine"))
        self._main_buttons = {
            "simulate": self._add_action("Add mask", "Add the simulated mask as a new layer.", self._simulate),
            "find": self._add_action("Find gaps", "Add the faults that are found as a new mask.", self._find),
            "draw": self._add_action("New mask to paint", "Add an empty mask, and take up the brush.", self._draw),
        }
        self._counter = GapCounter(self, self._viewer)
        self._meaning = ""

        for control in (self._task, self._pattern, self._saturated, self._spikes, self._lines):
            control.changed.connect(self._show_rows)
        self._image.changed.connect(self._follow_image)
        self._mask.changed.connect(self._recount)
        self._mask.listed.connect(self._follow_layers)
        self._counter.edited.connect(self._follow_layers)
        self._counter.counted.connect(self._show_share)
        self._follow_image()
        # napari imports pandas with its first Labels layer, which would freeze the viewer for half a second.
        Runner(self).start(partial(import_module, "pandas"), lambda _: None)

    def _add(self, name: str, label: str | None, control: Any) -> Any:
        return self._form.add(label, control, _TIPS[name])

    def _add_edits(self, form: Form) -> None:
        def action(text: str, tooltip: str, operation: str) -> Any:
            return self._add_action(
                text, f"{tooltip} The result is a new layer.", partial(self._edit, operation), False
            )

        self._radius = form.add("Grow by", SpinBox(value=1, min=1, max=1000), _TIPS["radius"])
        invert = action("Invert", "Swap what is missing and what is kept.", "invert")
        form.add(None, row(invert, action("Grow", "Widen every gap, to take in its fringe.", "grow")))
        self._other = form.add("Other mask", LayerChoice(self._viewer, can_mark, "none"), _TIPS["other"])
        combine = [action(text, f"{text} the other mask.", operation) for text, operation in _COMBINATIONS.items()]
        form.add(None, row(*combine))

    def _show_rows(self) -> None:
        task, image = self._task.value, self._image.layer
        simulates, finds = task == "simulate", task == "find"
        has_planes = image is not None and (image.ndim > 2 or (image.rgb and simulates))
        rows = [
            (simulates, (self._pattern, self._keep, self._seed, self._damaged)),
            (simulates and self._pattern.value == "blocks", (self._block,)),
            (has_planes and simulates, (self._separate,)),
            (has_planes and task == "draw", (self._everywhere,)),
            (task == "plan", (self._planner,)),
            (finds, (self._nodata, self._saturated, self._spikes, self._lines)),
            (finds and self._saturated.value, (self._level,)),
            (finds and (self._spikes.value or self._lines.value), (self._threshold,)),
        ]
        self._planner.offer(task == "plan", self._counter.share)
        for visible, controls in rows:
            for control in controls:
                self._form.show_row(control, visible)
        for name, button in self._main_buttons.items():
            button.setVisible(name == task)

    def _follow_image(self) -> None:
        self._show_rows()
        self._follow_layers(insist=True)

    def _follow_layers(self, insist: bool = False) -> None:
        image = self._image.layer
        self._mask.suggest(
            None if image is None else matching_mask(self._viewer.layers, image, self._mask.layer), insist
        )
        self._recount()

    def _recount(self) -> None:
        image, mask = self._image.layer, self._mask.layer
        self._counter.watch(image, mask)
        try:
            source = self._source()
            marks = None if mask is None else Marks.of(mask, source)
        except ValueError as error:
            self._counter.forget()
            self._summary.say(plain_message(error))
            return
        self._meaning = "NaN, until there is a mask" if marks is None else f"NaN, or {marks.meaning}"
        self._counter.count((source, marks, None))

    def _show_share(self) -> None:
        share = "" if self._counter.share is None else f" That is {percent(self._counter.share)}."
        self._summary.say(f"Missing means {self._meaning}.{share}")
        self._show_rows()

    def _source(self) -> Snapshot:
        if self._image.layer is None:
            raise ValueError(NO_IMAGE)
        return Snapshot.of(self._image.layer, axes_on_screen(self._viewer, self._image.layer))

    def _simulate(self) -> None:
        if self._image.layer is not None and kind_of(self._image.layer) == "damaged":  # A new mask replaces its gaps.
            self._image.suggest(linked(self._viewer.layers, self._image.layer), insist=True)
        source, pattern = self._source(), self._pattern.value
        options = {
            "keep": self._keep.share(),
            "pattern": pattern,
            "block_size": self._block.value if pattern == "blocks" else None,
            "shared": not self._separate.value,
            "rng": self._seed.whole_number(),
        }
        work = _mask.simulate(source, options, self._damaged.value)
        self._runner.start(work, lambda made: self._adopt(_mask.show_simulated(self._viewer, source, options, *made)))

    def _find(self) -> None:
        source, level = self._source(), self._level.number() if self._saturated.value else None
        options = {
            "nodata": self._nodata.number(),
            "saturated": self._saturated.value if level is None else level,
            "spikes": self._spikes.value,
            "dead_lines": self._lines.value,
            "threshold": self._threshold.number(),
        }

        def show(missing: np.ndarray) -> None:
            if missing.any():
                self._adopt(_mask.show_mask(self._viewer, source, missing, "gaps", options=plain_options(options)))
            else:
                self._report(f"No gaps were found in '{source.name}', so no mask was added.")

        self._runner.start(_mask.search(source, options), show)

    def _draw(self) -> None:
        source = self._source()

        def take_up_brush(blank: np.ndarray) -> None:
            layer = _mask.show_mask(self._viewer, source, blank, simulated=False)
            layer.brush_size = max(3, max(source.shape[axis] for axis in source.axes.image) // _BRUSHES_ACROSS)
            layer.mode = "paint"
            self._adopt(layer)
            self._report("Paint over what should be replaced.")

        self._runner.start(partial(_mask.blank, source, self._everywhere.value), take_up_brush)

    def _edit(self, operation: str) -> None:
        source, mask, operand = self._source(), self._mask.layer, self._radius.value
        if mask is None:
            raise ValueError("Choose the current mask first, or make one.")
        if operation in _mask.COMBINATIONS:
            if self._other.layer is None:
                raise ValueError("Choose the other mask first.")
            operand = Marks.of(self._other.layer, source)
        simulated = bool(record_of(mask).get("simulated"))

        def replace_on_screen(edited: np.ndarray) -> None:
            if mask is not self._image.layer:
                mask.visible = False
            self._adopt(_mask.show_mask(self._viewer, source, edited, simulated=simulated))

        self._runner.start(_mask.edit(source, Marks.of(mask, source), operation, operand), replace_on_screen)

    def _adopt(self, layer: Labels) -> None:
        self._mask.suggest(layer, insist=True)
        self._report(f"Added '{layer.name}'.")
