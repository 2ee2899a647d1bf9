"""Make the pictures of the README and the widgets' page: python scripts/pictures.py [folder]

With a folder, every screenshot is taken in both themes.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from _display import virtual_display
from PIL import Image

import napari_wl1 as wl1
from napari_wl1 import _samples

WINDOW = (1366, 768)
JPEG = {"quality": 88, "subsampling": 0, "optimize": True}
SMALL_JPEG = {"quality": 70, "optimize": True}


def before_and_after(path: Path) -> None:
    """Three jobs at the default settings, each captioned with the PSNR that it reached."""
    from matplotlib.figure import Figure

    colour, grey, wall = _samples.astronaut()[:256, 100:356], _samples.camera()[60:316, 130:386], _samples.brick()
    sparse, wall = wl1.random_mask(colour.shape[:2], keep=0.15), wall[:256, :256]
    holes, noisy = wl1.random_mask(wall.shape, keep=0.8, pattern="blocks", block_size=12), wl1.add_noise(grey, sigma=25)
    jobs = {
        "15% of the pixels": (colour, colour * ~sparse[..., None], wl1.inpaint(colour, sparse, channel_axis=-1)),
        "20% lost in holes": (wall, wall * ~holes, wl1.inpaint(wall, holes)),
        "Noise of unknown level": (grey, noisy, wl1.denoise(noisy)),
    }
    figure = Figure(figsize=(8.1, 5.8), dpi=100, layout="constrained")
    for column, (title, (truth, before, after)) in zip(figure.subplots(2, 3).T, jobs.items(), strict=True):
        captions = (title, f"Restored: {wl1.psnr(truth, after):.1f} dB")
        for axes, picture, caption in zip(column, (before, after), captions, strict=True):
            axes.imshow(np.clip(picture / 255, 0, 1), cmap="gray", vmin=0, vmax=1, interpolation="nearest")
            axes.set_title(caption, fontsize=11)
            axes.set_axis_off()
    figure.savefig(path, pil_kwargs=JPEG)


def planned_scans(path: Path) -> None:
    """The same dose spent at random, evenly and with guidance, each captioned with the PSNR that it reached."""
    from matplotlib.figure import Figure

    truth = _samples.camera()[60:316, 130:386]
    guided = wl1.random_mask(truth.shape, keep=0.06, pattern="even")
    for count in np.diff(np.rint(np.linspace(0.06, 0.15, 7) * truth.size)).astype(int):
        guided &= ~wl1.next_samples(truth * ~guided, guided, count=count)
    masks = {
        "15% at random": wl1.random_mask(truth.shape, keep=0.15),
        "15%, even": wl1.random_mask(truth.shape, keep=0.15, pattern="even"),
        "15%, guided": guided,
    }
    figure = Figure(figsize=(8.1, 5.8), dpi=100, layout="constrained")
    for column, (title, missing) in zip(figure.subplots(2, 3).T, masks.items(), strict=True):
        restored = wl1.inpaint(truth * ~missing, missing)
        captions = (title, f"Restored: {wl1.psnr(truth, restored):.1f} dB")
        for axes, picture, caption in zip(column, (255 * missing, restored), captions, strict=True):
            axes.imshow(picture, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
            axes.set_title(caption, fontsize=11)
            axes.set_axis_off()
    figure.savefig(path, pil_kwargs=SMALL_JPEG)


def settle(viewer: Any) -> None:
    """Let the widgets finish their work, and the window redraw."""
    from qtpy.QtCore import QEventLoop, QTimer

    from napari_wl1.widgets._runner import Runner

    quiet_rounds = 0
    while quiet_rounds < 3:
        loop = QEventLoop()
        QTimer.singleShot(200, loop.quit)
        loop.exec()
        runners = [runner for dock in viewer.window.dock_widgets.values() for runner in dock.findChildren(Runner)]
        quiet_rounds = 0 if any(runner.running for runner in runners) else quiet_rounds + 1


def press(viewer: Any, *texts: str, name: str = "Reconstruct") -> None:
    """Click buttons and boxes of a widget, one after another."""
    from qtpy.QtWidgets import QAbstractButton

    _, widget = viewer.window.add_plugin_dock_widget("napari-wl1", name)
    for text in texts:
        settle(viewer)
        viewer.fit_to_view()
        next(button for button in widget.findChildren(QAbstractButton) if button.text().startswith(text)).click()
    settle(viewer)


def wipe(viewer: Any) -> None:
    """A photograph that is restored from 15% of its pixels."""
    from napari_wl1.widgets._reconstruct._findings import Findings

    wl1.layers.add_mask(viewer, viewer.open_sample("napari-wl1", "astronaut")[0], keep=0.15)
    press(viewer, "Run", "Before and after")
    viewer.window.dock_widgets["Reconstruct (napari-wl1)"].findChild(Findings).wipe.move_to(0.42)


def signal(viewer: Any) -> None:
    """A noisy signal with long gaps."""
    noisy = wl1.layers.add_noisy(viewer, viewer.open_sample("napari-wl1", "heavisine")[0], sigma=0.3)
    wl1.layers.add_mask(viewer, noisy, keep=0.7, pattern="blocks", block_size=40, rng=1)
    viewer.layers.selection.active = noisy
    press(viewer, "Run")


def cube(viewer: Any) -> None:
    """A cube in false colour, restored from half of its spectra."""
    wl1.layers.add_mask(viewer, viewer.open_sample("napari-wl1", "indian_pines")[0], keep=0.5)
    press(viewer, "False colour", "Run", "Before and after")


def rehearsal(viewer: Any) -> None:
    """Three scans of a photograph, with their quality against the dose."""
    viewer.open_sample("napari-wl1", "camera")
    viewer.window.add_plugin_dock_widget("napari-wl1", "Mask")[1]._task.value = "plan"
    press(viewer, "Rehearse", name="Mask")


def screenshots(folder: Path, both_themes: bool) -> None:
    import napari

    viewer = napari.Viewer()
    viewer.window.resize(*WINDOW)
    for name, scene, theme in (
        ("screenshot", wipe, "dark"),
        ("signal", signal, "light"),
        ("cube", cube, "dark"),
        ("rehearsal", rehearsal, "dark"),
    ):
        scene(viewer)
        for viewer.theme in ("dark", "light") if both_themes else (theme,):
            settle(viewer)
            picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
            picture.save(folder / (f"{name}-{viewer.theme}.jpg" if both_themes else f"{name}.jpg"), **SMALL_JPEG)
        viewer.layers.clear()
    viewer.close()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    before_and_after(folder / "before-after.jpg")
    planned_scans(folder / "planned-scans.jpg")
    with virtual_display():
        screenshots(folder, both_themes=len(sys.argv) > 1)
