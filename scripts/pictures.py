"""Make the README's screenshot and before-and-after picture: python scripts/pictures.py [folder]"""

import sys
from pathlib import Path

import numpy as np
from _display import virtual_display
from PIL import Image

import napari_wl1 as wl1
from napari_wl1 import _samples

WINDOW = (1366, 768)
JPEG = {"quality": 88, "subsampling": 0, "optimize": True}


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


def screenshot(path: Path) -> None:
    """The viewer after Run has restored a photograph from 15% of its pixels."""
    import napari
    from qtpy.QtCore import QEventLoop, QTimer

    from napari_wl1.widgets._runner import Runner

    def pause() -> None:
        loop = QEventLoop()
        QTimer.singleShot(500, loop.quit)
        loop.exec()

    viewer = napari.Viewer()
    viewer.window.resize(*WINDOW)
    (photograph,) = viewer.open_sample("napari-wl1", "astronaut")
    wl1.layers.add_mask(viewer, photograph, keep=0.15)
    _, widget = viewer.window.add_plugin_dock_widget("napari-wl1", "Reconstruct")
    widget.run()
    while any(runner.running for runner in widget.findChildren(Runner)):
        pause()
    pause()
    Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB").save(path, **JPEG)
    viewer.close()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    before_and_after(folder / "before-after.jpg")
    with virtual_display():
        screenshot(folder / "screenshot.jpg")
