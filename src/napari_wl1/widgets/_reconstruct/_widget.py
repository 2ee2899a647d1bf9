"""Puts the controls together, and runs the reconstruction."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtWidgets import QApplication, QFileDialog

from ...core._settings.settings import Settings
from ...layers._base.records import result_of, settings_of
from ...layers._restore.reconstruction import finished_layer, unfinished_layer
from ...layers._restore.request import Outcome, Request
from ...layers._restore.script import script
from ...layers._restore.wording import describe_request
from .. import _compilation
from .._controls import Form, row
from .._gap_counter import GapCounter
from .._panel import Panel
from .._runner import State, plain_message
from ._findings import Findings
from ._inputs import Inputs
from ._options import OptionControls
from ._preview import Preview

_SETTINGS_FILES = "Settings (*.json);;All files (*)"


class ReconstructWidget(Panel):
    """Fills the gaps of an Image layer and removes its noise, into a new layer."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self._live: Image | None = None  # This is the output while it is being made.
        self._inputs = Inputs(self._viewer, self._form)
        self._options = OptionControls(self._form)
        self._findings = Findings(self._viewer, partial(self._add_action, in_footer=False), self._runner)
        self._form.add(None, self._findings)
        rare = self._form.section("More options")
        self._inputs.add_rare(rare)
        self._options.add_rare(rare)
        self._add_settings_actions(self._form.section("Settings"))

        self._previewing = CheckBox(text="Preview", tooltip="Restore only what is in view, and follow every change.")
        self._buttons.insertWidget(0, self._previewing.native)
        self._actions.append(self._previewing.native)
        self._add_action("Run", "Restore the whole image into a new layer.", self.run)
        self._preview = Preview(self, self._viewer, self._preview_request)
        self._counter = GapCounter(self, self._viewer)

        self._previewing.changed.connect(self._switch_preview)
        self._preview.said.connect(self._status.say)
        self._preview.ended.connect(self._end_preview)
        self._inputs.changed.connect(self._recount)
        self._inputs.changed.connect(self._clear_status)
        self._counter.edited.connect(self._recount)
        self._counter.counted.connect(self._show_plan)
        self._options.changed.connect(self._replan)
        self._runner.state_changed.connect(self._note_unfinished)
        self._inputs.listed.connect(self._show_findings)
        self._viewer.layers.events.removed.connect(self._notice_removal)
        self._viewer.layers.selection.events.active.connect(self._show_findings)
        self._recount()
        _compilation.warm_up()

    def run(self) -> None:
        """Start the reconstruction, as the Run button does. It goes on in the background."""
        with self._reporting():
            request, begun = self._request(), time.monotonic()
            self._end_preview()
            self._live = None
            self._runner.start(request.run, partial(self._finish, request, begun), partial(self._show_live, request))

    def _add_settings_actions(self, form: Form) -> None:
        action = partial(self._add_action, in_footer=False)
        save = action("Save…", "Write these settings to a file, which the command line can use too.", self._save)
        load = action("Load…", "Read settings from a file.", self._load)
        reset = action("Reset", "Go back to the default settings.", self._reset)
        restore = action("From layer", "Take the settings that made the selected layer.", self._restore)
        copy = action("Copy as Python", "Copy a script that gives exactly what Run gives.", self._copy_script)
        form.add(None, row(save, load, reset))
        form.add(None, row(restore, copy))

    def _request(self) -> Request:
        return self._inputs.request(self._options.settings(), self._options.noise_is_automatic)

    def _preview_request(self) -> Request:
        request = self._inputs.request(self._options.settings(), self._options.noise_is_automatic, stream=False)
        return replace(request, denoise_if_whole=False) if self._counter.share else request

    def _with_settings(self, use: Callable[[Settings], object]) -> None:
        """Hand over the settings that Run would use. To decide on Automatic noise, lazy data may have to be read."""
        request = self._preview_request()
        if request.denoise_if_whole and self._counter.share is None:
            self._runner.start(request.decided_settings, use)
        else:
            use(replace(request.settings, sigma="auto") if request.denoise_if_whole else request.settings)

    def _recount(self) -> None:
        self._counter.watch(*self._inputs.layers)
        self._replan()
        try:
            request = self._inputs.request(Settings(), False, stream=False)
        except (ValueError, TypeError):
            self._counter.forget()  # The plan says why.
            return
        self._counter.count((request.source, request.mask, request.region))
        self._show_findings()

    def _replan(self) -> None:
        self._show_plan()
        self._preview.refresh()

    def _show_plan(self) -> None:
        try:
            self._summary.say(describe_request(self._request(), self._counter.share))
        except (ValueError, TypeError) as error:
            self._summary.say(plain_message(error))

    def _show_live(self, request: Request, picture: Any) -> None:
        if self._live is None:
            self._live = self._viewer.add_layer(unfinished_layer(request, picture))
        else:
            self._live.data = picture

    def _finish(self, request: Request, begun: float, outcome: Outcome) -> None:
        live, self._live = self._live, None
        layer = finished_layer(request, outcome, live)
        if live is None:
            self._viewer.add_layer(layer)
        self._report(f"Done in {time.monotonic() - begun:.1f} s.")
        self._findings.describe(layer, self._inputs.reference_for(layer))

    def _note_unfinished(self) -> None:
        if self._runner.state not in (State.CANCELLED, State.FAILED):
            return
        live, self._live = self._live, None
        if live is not None:
            live.name = f"{live.name} (unfinished)"
        if self._runner.state is State.CANCELLED and live is not None:
            self._report("Cancelled. The estimate so far is kept.")
        elif self._runner.state is State.CANCELLED and self._inputs.is_streaming:
            self._report("Cancelled. Run again to resume where it stopped.")

    def _notice_removal(self, event: Any) -> None:
        if event.value is self._live:
            self._live = None
            self._runner.cancel()
            self._report("Stopped, because the output layer was deleted.")

    def _show_findings(self) -> None:
        """Describe the selected output, or else the one that was described last."""
        layers = self._viewer.layers
        known = [layer for layer in (layers.selection.active, self._findings.output) if layer is not None]
        output = next((layer for layer in known if layer in layers and result_of(layer) is not None), None)
        self._findings.describe(output, None if output is None else self._inputs.reference_for(output))

    def _clear_status(self) -> None:
        if not self._runner.running:
            self._status.say("")

    def _switch_preview(self, on: bool) -> None:
        self._status.say("")
        self._preview.switch(on)

    def _end_preview(self) -> None:
        self._previewing.value = False

    def _stop(self) -> None:
        super()._stop()
        self._end_preview()

    def _save(self) -> None:
        settings, keeps_axes = self._options.settings(), self._inputs.has_extra_axes
        name, _ = QFileDialog.getSaveFileName(self, "Save settings", "wl1-settings.json", _SETTINGS_FILES)

        def write(settings: Settings) -> None:  # Without axes, a file suits images of any shape.
            (settings if keeps_axes else replace(settings, channel_axis=None, axes=None)).save(name)
            self._status.say(f"Saved {Path(name).name}.")

        if name and self._inputs.layers[0] is None:
            write(settings)
        elif name:
            self._with_settings(write)

    def _load(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Load settings", "", _SETTINGS_FILES)
        if name:
            self._apply(Settings.load(name), Path(name).name)

    def _restore(self) -> None:
        layer = self._viewer.layers.selection.active
        settings = None if layer is None else settings_of(layer)
        if settings is None:
            raise ValueError("Select a restored layer in the layer list first.")
        self._inputs.choose_those_of(layer)
        self._apply(settings, f"'{layer.name}'")

    def _apply(self, settings: Settings, origin: str) -> None:
        self._options.show(settings)
        fits = self._inputs.show_axes_of(settings)
        self._status.say(f"Took the settings of {origin}{'' if fits else ', but its axes do not fit this image'}.")

    def _reset(self) -> None:
        self._options.reset()
        self._inputs.show_axes_of(Settings())
        self._status.say("The settings are back at their defaults.")

    def _copy_script(self) -> None:
        (image, mask, region), store = self._inputs.layers, self._request().store

        def copy(settings: Settings) -> None:
            QApplication.clipboard().setText(script(self._viewer.layers, image, settings, mask, region, store))
            self._status.say("Copied. Paste it into napari's console, or into a file.")

        self._with_settings(copy)
