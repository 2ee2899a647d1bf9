"""Remove photon noise from a short film: frame by frame, and as a volume in which the frames help each other."""

import numpy as np
from skimage import data

import napari_wl1 as wl1

truth = np.stack([data.camera()[100:196, 200 + shift : 296 + shift] for shift in range(8)])
noisy = wl1.add_noise(truth, gain=4, sigma=3)

frames = wl1.denoise(noisy, axes=(1, 2))
volume = wl1.denoise(noisy)

for name, stack in {"noisy": noisy, "frame by frame": frames, "as a volume": volume}.items():
    print(f"{name}: {wl1.psnr(truth, stack):.1f} dB")
