"""How far to trust a denoised result, and whether what was removed looks like noise.

The data is denoised once more with a small random probe added, which measures how much noise the denoiser passes
(Ramani, Blu and Unser 2008, "Monte-Carlo SURE"). That gives two estimates of the squared error. Stein's is unbiased,
but is the small difference of two large numbers, and needs the noise's level exactly. The other is the noise passed,
plus up to as much again for the detail lost; it is steady, but only a guess. They are averaged by their precisions.
"""

import numpy as np
from scipy import ndimage

PROBE = 0.3  # The probe has this share of the noise's deviation.
LEVEL_DOUBT = 0.04  # The noise's variance is known to about this share.
GUESS_DOUBT = 0.3  # The guess from the noise passed is within about this share of the error.
MAP_BLUR = {1: 6.0, 2: 1.5, 3: 1.0}  # The map is averaged over this many samples, by the number of axes.
EVEN_SHARE = 0.15  # This share of the error is spread like the noise, as the probe cannot see what was lost.
LITTLE = 0.01  # Less than this share of the data's deviation is almost nothing.
LITTLE_REMOVED = "Denoising removed almost nothing. If the data still looks noisy, give a larger σ."
STRUCTURE = 0.15  # Removed white noise is less correlated than this between neighbours.


def error_map(removed: np.ndarray, probe: np.ndarray, response: np.ndarray) -> np.ndarray:
    """The expected deviation of each sample's error, from (bands, *spatial) arrays in the user's units.

    `probe` is a draw of the noise, and `response` is the change that it makes to the result.
    """
    result = np.empty_like(removed)
    for band, arrays in enumerate(zip(removed, probe, response, strict=True)):
        taken, drawn, change = (array.astype(float) for array in arrays)
        noise = np.mean(drawn**2) + 1e-300
        passed = max(np.mean(change**2), 1e-6 * noise)
        divergence = max(np.mean(drawn * change), passed)
        stein, guess = np.mean(taken**2) - noise + 2 * divergence, passed * (1 + passed / divergence)
        doubt = LEVEL_DOUBT**2 * (noise - 2 * divergence) ** 2 + 8 / taken.size * noise**2
        error = guess + (stein - guess) * (GUESS_DOUBT * guess) ** 2 / ((GUESS_DOUBT * guess) ** 2 + doubt)
        shape = (1 - EVEN_SHARE) * change**2 / (np.mean(change**2) + 1e-300) + EVEN_SHARE * drawn**2 / noise
        result[band] = np.sqrt(max(error, guess / 2) * ndimage.gaussian_filter(shape, MAP_BLUR[shape.ndim], truncate=3))
    return result


def judge_removal(values: np.ndarray, result: np.ndarray, white_removed: np.ndarray) -> dict[str, str]:
    """A finding, if the denoiser did next to nothing, or if what it took is not like unit white noise."""
    rows = np.s_[..., :: max(1, values.size // 2**16), :] if values.ndim > 2 else np.s_[...]
    taken, spread = ((part[rows].reshape(len(part), -1)).std(axis=1, dtype=float) for part in (values - result, values))
    if np.all(taken <= LITTLE * spread):
        return {"removal": LITTLE_REMOVED}
    energy = float(np.mean(white_removed**2))
    lines = [np.moveaxis(white_removed, axis, 0) for axis in range(1, values.ndim) if white_removed.shape[axis] > 8]
    likeness = max((float(np.mean(line[1:] * line[:-1])) for line in lines), default=0.0)
    if likeness > (STRUCTURE + 4 / white_removed.size**0.5) * energy or energy > 1.3 + 6 / white_removed.size**0.5:
        return {"removal": "What was removed does not look like noise, so some real detail may have gone with it."}
    return {}
