"""Find hot pixels and a dead column, and replace only those."""

import numpy as np
from skimage import data

import napari_wl1 as wl1

truth = data.cell()[280:472, 330:522].astype(float)
frame = truth.copy()
frame[wl1.random_mask(frame.shape, keep=0.995)] = 1000
frame[:, 70] = 0

faults = wl1.find_gaps(frame, spikes=True, dead_lines=True)
mended = wl1.inpaint(frame, faults)

print(f"{np.count_nonzero(faults)} faulty pixels found, of {np.count_nonzero(frame != truth)}")
print(f"PSNR {wl1.psnr(truth, frame):.1f} dB before, {wl1.psnr(truth, mended):.1f} dB after")
