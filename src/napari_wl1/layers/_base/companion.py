"""Asks the widgets' side for what every window should have, such as the plot of a signal, without importing Qt."""

import threading

import napari
import npe2
from napari.components import ViewerModel


def accompany(viewer: ViewerModel | None = None) -> None:
    """Have this viewer, or else the current one, plot its signals and show its wavelengths, if it has a window."""
    viewer, plugins = viewer or napari.current_viewer(), npe2.PluginManager.instance()
    has_window = isinstance(viewer, napari.Viewer) and threading.current_thread() is threading.main_thread()
    if has_window and "napari-wl1" in plugins and not plugins.is_disabled("napari-wl1"):
        plugins.commands.execute("napari-wl1.accompany", (viewer,))
