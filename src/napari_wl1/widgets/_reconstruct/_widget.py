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
from ...layers._base.stacking import add_version
from ...layers._restore.reconstruction import show_results, unfinished_layer
from ...layers._restore.request import Outcome, Request
from ...layers._restore.script import Call, script
from ...layers._restore.together import decided_settings, grouped, restoring
from ...layers._restore.wording import describe_plan
from .. import _compilation
from .._controls import Form, row
from .._gap_counter import GapCounter
from .._panel import Panel
from .._runner import State, plain_message
from ._findings import Findings
from ._folder import FolderControls
from ._inputs import Inputs
from ._options import OptionControls
from ._preview import Preview

_SETTINGS_FILES = "Settings (*.json);;All files (*)"
_PLAN_CHANGED = "Nothing was done, because the mask has changed. Check the new plan, and press Run again."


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
        self._folder = FolderControls(
            self._form.section("Folder"), partial(self._add_action, in_footer=False), self._run_folder
        )
        self._add_settings_actions(self._form.section("Settings"))

        self._previewing = CheckBox(text="Preview", tooltip="Restore only what is in view, and follow every change.")
        self._buttons.insertWidget(0, self._previewing.native)
        self._actions.append(self._previewing.native)
        self._add_action("Run", "Restore the whole image into a new layer.", self.run)
        self._preview = Preview(self, self._viewer, self._preview_request)
        self._counter = GapCounter(self, self._viewer)
        self._connect()
        self._recount()
        self._show_findings()
        _compilation.warm_up()

    def run(self) -> None:
        """Start the reconstruction, as the Run button does. It goes on in the background."""
        with self._reporting():
            planned, was_filling = self._inputs.layers, any(self._counter.shares)
            requests, begun = self._requests(), time.monotonic()
            self._follow_edit()  # A script, or undo on a hidden layer, changes a mask without any event.
            if planned != self._inputs.layers or (was_filling and set(self._counter.shares) == {0}):
                raise ValueError(_PLAN_CHANGED)
            self._end_preview()
            self._findings.end_wipe()
            self._live = None
            show_live = partial(self._show_live, requests[0])
            self._runner.start(restoring(requests), partial(self._finish, requests, begun), show_live)

    def _connect(self) -> None:
        self._previewing.changed.connect(self._switch_preview)
        for part in (self._preview, self._findings, self._inputs.false_colour):
            part.said.connect(self._status.say)
        self._preview.ended.connect(self._end_preview)
        self._inputs.changed.connect(self._recount)
        self._inputs.changed.connect(self._clear_status)
        self._counter.edited.connect(self._follow_edit)
        self._counter.counted.connect(self._show_plan)
        self._options.changed.connect(self._replan)
        self._runner.state_changed.connect(self._note_unfinished)
        self._runner.state_changed.connect(self._show_log)
        self._runner.progressed.connect(self._show_log)
        self._inputs.listed.connect(self._show_findings)
        self._inputs.listed.connect(self._show_plan)
        self._viewer.layers.events.removed.connect(self._notice_removal)
        self._viewer.layers.selection.events.active.connect(self._show_findings)

    def _add_settings_actions(self, form: Form) -> None:
        action = partial(self._add_action, in_footer=False)
        save = action("Save…", "Write these settings to a file, which the command line can use too.", self._save)
        load = action("Load…", "Read settings from a file.", self._load)
        reset = action("Reset", "Go back to the default settings.", self._reset)
        restore = action("From layer", "Take the settings that made the selected layer.", self._restore)
        copy = action("Copy as Python", "Copy a script that gives exactly what Run gives.", self._copy_script)
        form.add(None, row(save, load, reset))
        form.add(None, row(restore, copy))

    def _requests(self, stream: bool = True) -> list[Request]:
        """What the plan says. Where it says that gaps will be filled, Run never denoises in their place."""
        requests = self._inputs.requests(self._options.settings(), self._options.noise_is_automatic, stream)
        shares = self._shares(requests)
        filled = [number for group in grouped(requests) if any(shares[n] for n in group) for number in group]
        return [replace(one, denoise_if_whole=False) if n in filled else one for n, one in enumerate(requests)]

    def _shares(self, requests: list[Request]) -> list[float | None]:
        return self._counter.shares if len(self._counter.shares) == len(requests) else [None] * len(requests)

    def _preview_request(self) -> Request:
        return self._requests(stream=False)[0]

    def _with_settings(self, use: Callable[[list[Settings]], object]) -> None:
        """Hand over the settings that Run would use. To decide on Automatic noise, lazy data may have to be read."""
        requests = self._requests(stream=False)
        if any(one.denoise_if_whole for one in requests) and None in self._shares(requests):
            self._runner.start(decided_settings(requests), use)
        else:
            use([replace(one.settings, sigma="auto") if one.denoise_if_whole else one.settings for one in requests])

    def _follow_edit(self) -> None:
        self._inputs.suggest_layers()
        self._recount()

    def _recount(self) -> None:
        try:
            pairs = self._inputs.pairs()
            self._counter.watch(*(layer for pair in pairs for layer in pair), self._inputs.layers[2])
            requests = self._inputs.requests(Settings(), False, stream=False)
            self._counter.count(*((one.source, one.mask, one.region) for one in requests))
        except (ValueError, TypeError):
            self._counter.forget()  # The plan says why.
        self._replan()
        self._show_findings()

    def _replan(self) -> None:
        self._show_plan()
        self._preview.refresh()

    def _show_plan(self) -> None:
        try:
            requests = self._requests()
            plan = describe_plan(requests, self._shares(requests))
            self._summary.say("\n".join(filter(None, [plan, self._inputs.hint(any(self._counter.shares))])))
        except (ValueError, TypeError) as error:
            self._summary.say(plain_message(error))

    def _run_folder(self) -> None:
        settings = self._options.settings()
        if self._inputs.roles.has_choices:
            named = self._requests(stream=False)[0].settings
            settings = replace(settings, channel_axis=named.channel_axis, axes=named.axes)
        work = self._folder.work(settings, self._options.noise_is_automatic)
        self._end_preview()
        self._runner.start(work, self._report)

    def _show_log(self) -> None:
        self._folder.show_log()

    def _show_live(self, request: Request, picture: Any) -> None:
        if self._live is None:
            self._live = add_version(self._viewer, unfinished_layer(request, picture))
        else:
            self._live.data = picture

    def _finish(self, requests: list[Request], begun: float, outcomes: list[Outcome]) -> None:
        live, self._live = self._live, None
        selected = set(self._viewer.layers.selection)
        layer = show_results(self._viewer, requests, outcomes, live)[0]
        if len(requests) > 1:  # The next Run is then of the same layers.
            self._viewer.layers.selection = {one for one in selected if one in self._viewer.layers}
        self._inputs.store.withdraw_consent()
        self._inputs.false_colour.refresh()
        self._runner.warnings = [text for text in self._runner.warnings if text not in outcomes[0].result.findings]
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
        elif self._inputs.store.streaming.value:
            self._inputs.store.refresh()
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
        self._findings.end_wipe()
        self._preview.switch(on)

    def _end_preview(self) -> None:
        self._previewing.value = False

    def _stop(self) -> None:
        super()._stop()
        self._findings.end_wipe()
        self._end_preview()

    def _save(self) -> None:
        settings, keeps_axes = self._options.settings(), self._inputs.roles.has_choices
        name, _ = QFileDialog.getSaveFileName(self, "Save settings", "wl1-settings.json", _SETTINGS_FILES)

        def write(decided: list[Settings]) -> None:  # Without axes, a file suits images of any shape.
            (decided[0] if keeps_axes else replace(decided[0], channel_axis=None, axes=None)).save(name)
            self._status.say(f"Saved {Path(name).name}.")

        if name and self._inputs.layers[0] is None:
            write([settings])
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
        self._apply(settings, f"'{layer.name}'", settings.axes is None and result_of(layer) is not None)

    def _apply(self, settings: Settings, origin: str, is_series: bool = False) -> None:
        self._options.show(settings)
        fits = self._inputs.roles.take(settings, is_series)
        self._status.say(f"Took the settings of {origin}{'' if fits else ', but its axes do not fit this image'}.")

    def _reset(self) -> None:
        self._options.reset()
        self._inputs.roles.take(Settings())
        self._status.say("The settings are back at their defaults.")

    def _copy_script(self) -> None:
        pairs, region, requests = self._inputs.pairs(), self._inputs.layers[2], self._requests()

        def copy(decided: list[Settings]) -> None:
            calls = [Call([pairs[n] for n in group], decided[group[0]]) for group in grouped(requests)]
            QApplication.clipboard().setText(script(self._viewer.layers, calls, region, requests[0].store))
            self._status.say("Copied. Paste it into napari's console, or into a file.")

        self._with_settings(copy)
