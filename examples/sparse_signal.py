"""Recover Runge's function from 80 of 1024 samples, with and without the paper's weights."""

import numpy as np

import napari_wl1 as wl1

truth = 1 / (1 + 25 * np.linspace(-1, 1, 1024) ** 2)
samples = np.where(wl1.random_mask(1024, keep=80 / 1024), np.nan, truth)

methods = {
    "unweighted wavelets": wl1.Settings(frame="wavelet", wavelet="coif3", weights="uniform"),
    "weighted wavelets": wl1.Settings(frame="wavelet", wavelet="coif3"),
    "automatic": wl1.Settings(),
}
for name, settings in methods.items():
    print(f"{name}: RMSE {wl1.rmse(truth, wl1.inpaint(samples, settings=settings)):.2g}")
