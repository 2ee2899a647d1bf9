"""A figure drawn with Pillow in the colours of a napari theme.

napari's own text keeps its size as the view zooms, and its place as the axes turn, so words made of it overlap or
leave the canvas. A figure that is one picture stays whole, and can be saved like any other layer.
"""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
from napari.utils.theme import get_theme
from PIL import Image, ImageColor, ImageDraw, ImageFont

Point = tuple[float, float]  # A point is (x, y), from the sheet's top-left corner, in about a pixel of the screen.


class Rect(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def at(self, across: float, down: float) -> Point:
        """The point at these shares of the width and the height."""
        return self.left + across * self.width, self.top + down * self.height

    def grown(self, margin: float) -> "Rect":
        return Rect(self.left - margin, self.top - margin, self.width + 2 * margin, self.height + 2 * margin)


class Sheet:
    """It has `density` pixels to each unit of length. More of them than the screen has make the lines smooth."""

    def __init__(self, width: float, height: float, theme_name: str, density: float = 2) -> None:
        theme = get_theme(theme_name)
        self.width, self.height, self.density = width, height, density
        self.ink, self.paper = theme.text.as_hex("long"), theme.canvas.as_hex("long")
        self.words: list[str] = []  # This is all that has been written.
        self._image = Image.new("RGB", (round(width * density), round(height * density)), self.paper)
        self._pen = ImageDraw.Draw(self._image)

    def pixels(self) -> np.ndarray:
        return np.asarray(self._image)

    def faded(self, strength: float, colour: str | None = None) -> str:
        """The ink, or another colour, mixed with the paper."""
        mixed = np.array([strength, 1 - strength]) @ [ImageColor.getrgb(c) for c in (colour or self.ink, self.paper)]
        return "#" + bytes(mixed.round().astype(np.uint8)).hex()

    def write(
        self, at: Point, text: str, colour: str | None = None, size: float = 13, anchor: str = "lm", bold: bool = False
    ) -> float:
        """Write a line, and give its length. The anchor is Pillow's: by default, the middle of the left end."""
        font = _font(round(size * self.density), bold)
        self.words.append(text)
        self._pen.text(self._scaled([at])[0], text, colour or self.ink, font, anchor)
        return font.getlength(text) / self.density

    def line(self, points: Sequence[Point], colour: str, width: float = 1) -> None:
        self._pen.line(self._scaled(points), colour, max(1, round(width * self.density)))

    def dot(self, at: Point, radius: float, fill: str | None, edge: str | None = None, width: float = 1) -> None:
        self._pen.circle(self._scaled([at])[0], radius * self.density, fill, edge, round(width * self.density))

    def box(self, rect: Rect, fill: str | None = None, edge: str | None = None, width: float = 1) -> None:
        self._pen.rectangle(self._scaled([rect.at(0, 0), rect.at(1, 1)]), fill, edge, round(width * self.density))

    def shape_of(self, rect: Rect) -> tuple[int, int]:
        """The rows and columns of pixels in a rectangle."""
        return max(1, round(rect.height * self.density)), max(1, round(rect.width * self.density))

    def paste(self, rect: Rect, colours: np.ndarray) -> None:
        """Fill a rectangle with a picture of (rows, columns, 3 or more) colours between 0 and 1."""
        picture = Image.fromarray((255 * colours[..., :3]).round().astype(np.uint8))
        corner = round(rect.left * self.density), round(rect.top * self.density)
        self._image.paste(picture.resize(self.shape_of(rect)[::-1], Image.Resampling.BOX), corner)

    def _scaled(self, points: Sequence[Point]) -> list[Point]:
        return [(x * self.density, y * self.density) for x, y in points]


@cache
def _font(size: int, bold: bool) -> Any:
    """The font that vispy brings, or where that has been left out, Pillow's own, which lacks Greek."""
    try:
        return ImageFont.truetype(
            f"{files('vispy')}/util/fonts/data/OpenSans-{'Bold' if bold else 'Regular'}.ttf", size
        )
    except OSError:
        return ImageFont.load_default(size)
