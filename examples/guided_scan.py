"""Drive a simulated instrument, a round at a time, until the estimated error is small enough."""

import numpy as np
from skimage import data

import napari_wl1 as wl1

specimen, target = data.camera()[60:252, 160:352], 8.0  # The target is the RMSE of the filled pixels, in grey levels.
scan = np.full(specimen.shape, np.nan)
chosen = ~wl1.random_mask(scan.shape, keep=0.06, pattern="even")
while chosen.any():
    scan[chosen] = specimen[chosen]  # A real instrument would measure at np.argwhere(chosen).
    result, gaps = wl1.reconstruct(scan, effort="fast"), np.isnan(scan)
    true_error = wl1.rmse(specimen[gaps], result.data[gaps])
    print(f"{1 - gaps.mean():.0%} measured: estimated error {result.estimated_rmse:.1f}, true error {true_error:.1f}")
    if result.estimated_rmse <= target:
        break
    chosen = wl1.next_samples(scan, count=np.count_nonzero(~gaps) // 4)
