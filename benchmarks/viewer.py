"""How promptly the viewer responds while the widgets work.

    python benchmarks/viewer.py           # needs a display; without one, put `xvfb-run -a` in front
    python benchmarks/viewer.py --cold    # the first Run with an empty compile cache

A timer ticks every 5 ms on the GUI thread. The stall is the longest wait between two ticks, redrawing included.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np

TICK_MS = 5
CANCEL_AFTER = 1.0  # seconds


class Stopwatch:
    """Runs the event loop until a condition holds, and notes its longest stall."""

    def __init__(self) -> None:
        self.begun = self._last = time.perf_counter()
        self.stall = 0.0

    def until(self, is_over: Callable[[], bool]) -> float:
        """Seconds from the start until the condition held."""
        from qtpy.QtCore import QEventLoop, QTimer

        loop, timer = QEventLoop(), QTimer()

        def tick() -> None:
            now = time.perf_counter()
            self.stall, self._last = max(self.stall, now - self._last), now
            if is_over():
                loop.quit()

        timer.timeout.connect(tick)
        timer.start(TICK_MS)
        loop.exec()
        timer.stop()
        return self._last - self.begun

    def wait(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        self.until(lambda: time.perf_counter() > end)


def button(widget: Any, text: str) -> Any:
    from qtpy.QtWidgets import QPushButton

    return next(button for button in widget.findChildren(QPushButton) if button.text() == text)


def timed_job(viewer: Any, widget: Any, text: str) -> tuple[float, float, float]:
    """Seconds until the first new layer and until the end, and the longest stall."""
    Stopwatch().wait(1.0)
    start, count, watch = button(widget, text), len(viewer.layers), Stopwatch()
    start.click()
    first = watch.until(lambda: len(viewer.layers) > count or start.isEnabled())
    whole = watch.until(start.isEnabled)
    watch.wait(0.3)
    if len(viewer.layers) == count:
        raise RuntimeError(f"{text} added no layer.")
    return first, whole, watch.stall


def timed_cancel(widget: Any) -> tuple[float, float] | None:
    """Seconds from Cancel until Run can be pressed, and until the thread has stopped; None if it ended first."""
    from qtpy.QtCore import QThreadPool

    run = button(widget, "Run")
    run.click()
    Stopwatch().wait(CANCEL_AFTER)
    if run.isEnabled():
        return None
    watch = Stopwatch()
    button(widget, "Cancel").click()
    return watch.until(run.isEnabled), watch.until(lambda: QThreadPool.globalInstance().activeThreadCount() == 0)


def images(sizes: list[int]) -> dict[str, tuple[np.ndarray, dict[str, Any]]]:
    from napari_wl1 import _samples

    def tiled(size: int) -> np.ndarray:
        return np.pad(_samples.camera(), (0, max(0, size - 512)), mode="symmetric")[:size, :size]

    return {f"{size}² grey": (tiled(size), {}) for size in sizes} | {
        "512² colour": (_samples.astronaut(), {}),
        "200×80×80 cube": (_samples.indian_pines()[0], {"metadata": {"channel_axis": 0}}),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cold", action="store_true", help="start with an empty compile cache, and do not wait for it")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1024, 2048], help="sides of the grey images")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as empty:
        if arguments.cold:
            os.environ["NUMBA_CACHE_DIR"] = empty
        measure(arguments.sizes, arguments.cold)


def measure(sizes: list[int], cold: bool) -> None:
    import napari

    from napari_wl1.widgets._compilation import warm_up

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    mask, noise, reconstruct = (
        viewer.window.add_plugin_dock_widget("napari-wl1", name)[1] for name in ("Mask", "Add noise", "Reconstruct")
    )
    if not cold:
        Stopwatch().until(lambda: not warm_up().is_alive())
    print("| image | button | first layer (s) | whole (s) | longest stall (ms) | Cancel: controls, thread (ms) |")
    print("|---|---|---|---|---|---|")
    for name, (data, keywords) in list(images(sizes).items())[: 1 if cold else None]:
        viewer.layers.clear()
        viewer.add_image(data, **keywords)
        for widget, text in ((mask, "Add mask"), (reconstruct, "Run"), (noise, "Add noise")):
            first, whole, stall = timed_job(viewer, widget, text)
            delays = timed_cancel(widget) if widget is reconstruct else None
            cancel = ", ".join(f"{1000 * delay:.0f}" for delay in delays or ())
            print(f"| {name} | {text} | {first:.2f} | {whole:.1f} | {1000 * stall:.0f} | {cancel} |", flush=True)
    viewer.close()


if __name__ == "__main__":
    main()
