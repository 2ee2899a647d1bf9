"""The demo's job, run inside the environment: in a napari window, or, given a path, into a picture."""

import sys
from pathlib import Path

import napari
import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels
from skimage import data

import napari_wl1 as wl1
from napari_wl1 import layers

KEEP = 0.15


def add_sample(viewer: ViewerModel) -> tuple[Image, Labels]:
    image = viewer.add_image(data.camera(), name="camera")
    return image, layers.add_mask(viewer, image, keep=KEEP, rng=0)


def show() -> None:
    viewer = napari.Viewer(title="napari-wl1 demo")
    image, _ = add_sample(viewer)
    viewer.layers.selection.active = image
    _, widget = viewer.window.add_plugin_dock_widget("napari-wl1", "Reconstruct")
    widget.run()
    napari.run()


def draw(path: Path) -> None:
    from matplotlib.figure import Figure

    print(f"Restoring a photograph from {KEEP:.0%} of its pixels. The first run also compiles the kernels.", flush=True)
    viewer = ViewerModel()
    image, mask = add_sample(viewer)
    restored = layers.add_reconstruction(viewer, image, mask, progress=sys.stderr.isatty()).data
    quality = f"{wl1.psnr(image.data, restored):.1f} dB"
    panels = {
        "Original": image.data,
        f"{KEEP:.0%} of its pixels": np.where(mask.data, 0, image.data),
        f"Restored, PSNR {quality}": restored,
    }
    figure = Figure(figsize=(16, 5.7), layout="constrained")
    for axes, (title, picture) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(picture, cmap="gray", vmin=0, vmax=255)
        axes.set_title(title, fontsize=16)
        axes.set_axis_off()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)
    print(f"Restored to a PSNR of {quality}. The picture is {path}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        draw(Path(sys.argv[1]))
    else:
        show()
