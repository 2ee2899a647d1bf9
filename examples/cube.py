"""Restore the Indian Pines cube from a quarter of its pixels, as layers but with no window."""

import npe2
from napari.components import ViewerModel

import napari_wl1 as wl1
from napari_wl1 import layers

npe2.PluginManager.instance().discover()  # napari.Viewer does this itself
viewer = ViewerModel()
(cube,) = viewer.open_sample("napari-wl1", "indian_pines")

mask = layers.add_mask(viewer, cube, keep=0.25)
output = layers.add_reconstruction(viewer, cube, mask, effort="fast")

print(output.metadata["wl1_result"].settings)
print(f"PSNR {wl1.psnr(cube.data, output.data):.1f} dB over {len(output.metadata['wavelengths'])} bands")
