"""Restore a scan of a fifth of the pixels, and see how well its error is known without the truth."""

from skimage import data

import napari_wl1 as wl1

truth = data.camera()[60:252, 160:352]
missing = wl1.random_mask(truth.shape, keep=0.2)

result = wl1.reconstruct(truth * ~missing, missing)

print(f"PSNR {wl1.psnr(truth, result.data):.1f} dB")
print(f"RMSE of the filled pixels: {wl1.rmse(truth[missing], result.data[missing]):.1f}")
print(f"as estimated without the truth: {result.estimated_rmse:.1f}")
