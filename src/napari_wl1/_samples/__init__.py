"""Sample data that needs no download, as plain arrays."""

from importlib.resources import files

import numpy as np

INDIAN_PINES_CREDIT = (
    "M. F. Baumgardner, L. L. Biehl and D. A. Landgrebe (2015), 220 Band AVIRIS Hyperspectral Image Data Set: "
    "June 12, 1992 Indian Pine Test Site 3, Purdue University Research Repository, doi:10.4231/R7RX991C. "
    "CC BY 3.0. Cropped, and without the 20 water-absorption bands."
)


def camera() -> np.ndarray:
    """A grey photograph from scikit-image, 512×512 uint8."""
    from skimage import data

    return data.camera()


def astronaut() -> np.ndarray:
    """A colour photograph from scikit-image, 512×512×3 uint8."""
    from skimage import data

    return data.astronaut()


def brick() -> np.ndarray:
    """A texture from scikit-image, 512×512 uint8."""
    from skimage import data

    return data.brick()


def circles(size: int = 512) -> np.ndarray:
    """A cartoon of overlapping discs, each of which adds its own grey level; float32 in [0, 1]."""
    discs = [  # row, column and radius as shares of the side; grey level
        (0.38, 0.36, 0.27, 0.35),
        (0.42, 0.66, 0.22, 0.25),
        (0.67, 0.50, 0.24, 0.40),
        (0.78, 0.22, 0.12, 0.55),
        (0.18, 0.80, 0.10, 0.70),
    ]
    y, x = (np.indices((size, size)) + 0.5) / size
    image = np.sum([grey * (np.hypot(y - row, x - column) < radius) for row, column, radius, grey in discs], axis=0)
    return (image / image.max()).astype(np.float32)


def heavisine(length: int = 1024) -> np.ndarray:
    """Donoho and Johnstone's HeaviSine on (0, 1]: a sine with two jumps."""
    t = np.arange(1, length + 1) / length
    return 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)


def runge(length: int = 1024) -> np.ndarray:
    """Runge's function 1 / (1 + 25 t²) on [-1, 1]."""
    return 1 / (1 + 25 * np.linspace(-1, 1, length) ** 2)


def indian_pines() -> tuple[np.ndarray, np.ndarray]:
    """A crop of the Indian Pines cube, (200, 80, 80) uint16 as (band, y, x), and its wavelengths in nm."""
    with (files(__name__) / "indian_pines.npz").open("rb") as file, np.load(file) as stored:
        return stored["cube"], stored["wavelengths"]
