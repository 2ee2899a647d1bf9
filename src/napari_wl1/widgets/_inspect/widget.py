"""The dock: the choice of layers, and a tab for each way to look at them."""

from collections.abc import Generator

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtWidgets import QTabBar

from ...layers._base.marks import matching_mask
from ...layers._base.records import clean_reference, has_added_noise, input_of, linked, settings_of
from ...layers._inspect.compare import COMPARISON, Compared, prepare, showing_comparison
from ...layers._inspect.tree.study import studying, studying_weights
from .._layer_choice import NO_IMAGE, LayerChoice, can_mark
from .._panel import Panel
from .compare_tab import CompareTab
from .plot_tab import PlotTab
from .tree_tab import TreeTab


class InspectWidget(Panel):
    """Look inside a reconstruction, or any image."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        viewer, form = self._viewer, self._form
        self._layer = form.add("Layer", LayerChoice(viewer), "A result, or any image, signal, cube or volume.")
        self._reference = form.add(
            "Reference", LayerChoice(viewer, none="none"), "The truth, if you have it, for the plots and the scores."
        )
        self._mask = form.add(
            "Mask", LayerChoice(viewer, can_mark, none="none"), "What is missing, besides NaN samples."
        )
        self._tabs = form.add(None, QTabBar())
        self._tree = TreeTab(viewer, self._status.say)
        self._plots = PlotTab(viewer, self._layer, self._reference, self._status.say)
        self._compare = CompareTab(viewer, self._status.say)
        self._pages = {
            "Tree": (
                self._tree,
                [
                    self._add_action("Show tree", "Draw the layer's wavelet coefficients.", self._show_tree),
                    self._add_action("Uniform vs scale", "Restore it with both, and draw both trees.", self._show_both),
                ],
            ),
            "Plots": (
                self._plots,
                [
                    self._add_action("Save PNG…", "Save the plot as a picture.", self._plots.ask_to_save_png),
                    self._add_action("Save CSV…", "Save the plotted numbers.", self._plots.ask_to_save_csv),
                ],
            ),
            "Compare": (
                self._compare,
                [self._add_action("Compare", "Run the seven weightings and Automatic.", self._run_comparison)],
            ),
        }
        column = form.parentWidget().layout()  # Inside a form's row, wrapped text would be cut off.
        for title, (page, _) in self._pages.items():
            self._tabs.addTab(title)
            column.insertWidget(column.count() - 1, page, stretch=1)
        self._tabs.setDrawBase(False)
        self._tabs.currentChanged.connect(self._show_page)
        self._layer.changed.connect(self._follow_layer)
        self._mask.listed.connect(self._suggest)  # This dropdown is the last to hear of a change.
        viewer.layers.selection.events.active.connect(self._follow_selection)
        self._mask.changed.connect(self._suggest_reference)
        self._reference.changed.connect(self._summarise)
        self._follow_layer()
        self._show_page()

    def _show_tree(self) -> None:
        """Add the coefficient views of the chosen layer."""
        work = studying(self._viewer, self._chosen(), self._tree.wavelet.value)
        self._runner.start(work, self._tree.show_study)

    def _show_both(self) -> None:
        """Draw what uniform and scale weights make of the chosen layer, or of its source if it is a result."""
        image, chosen, wavelet = self._damaged(), self._chosen(), self._tree.wavelet.value
        settings, options = (
            settings_of(chosen),
            {"frame": "wavelet"} | ({} if wavelet is None else {"wavelet": wavelet}),
        )
        if settings is None and has_added_noise(self._viewer.layers, image):
            options["sigma"] = "auto"
        work = studying_weights(self._viewer, image, self._mask.layer, settings, options)
        self._runner.start(work, self._tree.show_study)

    def _run_comparison(self) -> None:
        """Run the paper's weightings on the chosen layer, or on its source if it is a result."""
        image, reference = self._damaged(), self._reference.layer
        request, work = prepare(image, self._mask.layer, reference, *self._compare.options(self._chosen()))

        def show(compared: Compared) -> Generator[None, None, None]:
            self._compare.show_table(compared.comparison)
            yield from showing_comparison(self._viewer, request, compared, reference)

        self._runner.start(work, show)

    def _chosen(self) -> Image:
        if self._layer.layer is None:
            raise ValueError(NO_IMAGE)
        return self._layer.layer

    def _damaged(self) -> Image:
        """`_input`, or an error that says why there is none."""
        if (image := input_of(self._viewer.layers, self._chosen())) is None:
            raise ValueError("This result's source has been removed. Choose the layer with the gaps or the noise.")
        return image

    def _input(self) -> Image | None:
        """The chosen layer, or if that is a result the one that it was restored from."""
        return None if self._layer.layer is None else input_of(self._viewer.layers, self._layer.layer)

    def _follow_selection(self) -> None:
        if (active := self._viewer.layers.selection.active) is not None:
            self._layer.suggest(active)

    def _follow_layer(self) -> None:
        self._suggest(insist=True)
        layer = self._layer.layer
        self._compare.follow(layer)
        if layer is not None and COMPARISON in layer.metadata:
            self._compare.show_table(layer.metadata[COMPARISON])

    def _suggest(self, insist: bool = False) -> None:
        """Preselect the mask and the reference that belong to the chosen layer."""
        layers, layer, image = self._viewer.layers, self._layer.layer, self._input()
        if layer is not None:
            mask = matching_mask(layers, layer) if image is layer else linked(layers, layer, "mask")
            self._mask.suggest(mask, insist)
        self._suggest_reference()

    def _suggest_reference(self) -> None:
        image = self._input()
        clean = None if image is None else clean_reference(self._viewer.layers, image, self._mask.layer)
        self._reference.suggest(clean)
        self._summarise()

    def _summarise(self) -> None:
        image, reference = self._input(), self._reference.layer
        if image is None or self._tabs.tabText(self._tabs.currentIndex()) != "Compare":
            self._summary.say("")
            return
        scored = "on samples that are held back" if reference is None else f"against '{reference.name}'"
        self._summary.say(f"Restore '{image.name}' with seven weightings and Automatic, scored {scored}.")

    def _show_page(self) -> None:
        for number, (page, actions) in enumerate(self._pages.values()):
            is_shown = number == self._tabs.currentIndex()
            page.setVisible(is_shown)
            for action in actions:
                action.setVisible(is_shown)
        self._form.show_row(self._reference, self._tabs.currentIndex() > 0)
        self._form.show_row(self._mask, self._tabs.currentIndex() != 1)
        self._plots.set_active(self._tabs.tabText(self._tabs.currentIndex()) == "Plots")
        if not self._runner.running:
            self._status.say("")
        self._summarise()

    def _stop(self) -> None:
        for tab in self.findChildren(PlotTab):
            tab.set_active(False)
        super()._stop()
