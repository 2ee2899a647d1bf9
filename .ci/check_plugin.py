"""Use the plugin that is installed under a folder, as a user would: `check_plugin.py FOLDER`. Run it elsewhere."""

import sys
from pathlib import Path

import npe2
import numpy as np
from napari.components import ViewerModel

import napari_wl1 as wl1
from napari_wl1.cli import main

assert Path(wl1.__file__).resolve().is_relative_to(Path(sys.argv[1]).resolve()), wl1.__file__

manager = npe2.PluginManager.instance()
manager.discover()
manifest = manager.get_manifest("napari-wl1")
manifest.validate_imports()
widgets = {widget.display_name for widget in manifest.contributions.widgets}
assert widgets == {"Mask", "Add noise", "Reconstruct", "Inspect"}, widgets

viewer = ViewerModel()
for sample in manifest.contributions.sample_data:
    assert viewer.open_sample("napari-wl1", sample.key), sample.key

truth = np.add.outer(np.sin(np.arange(48) / 9), np.cos(np.arange(48) / 7)).astype(np.float32)
wl1.io.write("holed.hdr", np.where(wl1.random_mask(truth.shape, keep=0.5, rng=0), np.nan, truth))
assert main(["inpaint", "holed.hdr", "--frame", "wavelet", "-o", "filled.hdr"]) == 0
(filled,) = viewer.open("filled.hdr", plugin="napari-wl1")
assert wl1.psnr(truth, filled.data) > 35
print(f"The plugin works from {Path(wl1.__file__).parent}")
