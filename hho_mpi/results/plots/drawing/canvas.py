"""A sheet of pixels, drawn on by matplotlib's renderer.

Its figures and axes would take four times as long, to import and to draw. Points are in pixels
from the lower left corner, and the sizes of lines, markers and text are in printer's points.
"""

import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib import get_data_path
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from hho_mpi.arrays import Floats
from hho_mpi.results.plots.drawing.png import DPI, Pixels

LONGEST_TEXT = 200  # characters: more fit on no picture
SHAPES = {
    "dot": np.exp(2j * np.pi * np.arange(16) / 16),
    "square": 1.2 * 1j ** (0.5 + np.arange(4)),
    "diamond": 1.3 * 1j ** np.arange(4.0),
    "triangle": 1.4j * np.exp(2j * np.pi * np.arange(3) / 3),
    "cross": np.outer(1j ** np.arange(4.0), [0.4, 1.1 + 0.7j, 0.7 + 1.1j]).ravel(),
    "arrow": np.array([1.4, -1.2 + 0.9j, -0.7, -1.2 - 0.9j]),
}


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self._renderer = RendererAgg(width, height, DPI)
        self.clip: Floats | None = None  # (lower and upper, axis): of lines and markers
        self.pixels[:] = 255

    @property
    def pixels(self) -> Pixels:
        return np.asarray(self._renderer.buffer_rgba())

    def paint(self, corner: Floats, image: Pixels) -> None:
        """Copy an image, whose first row is its lowest, with its lower left corner here."""
        left, bottom = map(int, corner)
        self.pixels[::-1][bottom : bottom + len(image), left : left + image.shape[1]] = image

    def lines(
        self, lines: Sequence[Floats] | Floats, colour: str, width: float, is_dashed: bool = False
    ) -> None:
        """Each is (point, axis), and is broken where it is not finite."""
        if lines := [line for line in lines if len(line)]:
            points = np.concatenate(lines)
            codes = np.full(len(points), Path.LINETO)
            codes[np.cumsum([0, *map(len, lines[:-1])])] = Path.MOVETO
            pen = self._pen(colour, width)
            pen.set_dashes(0, [4, 4] if is_dashed else None)
            self._renderer.draw_path(pen, Path(points, codes), Affine2D())

    def polygons(self, corners: Floats, colour: str) -> None:
        """Fill shapes (shape, corner, axis)."""
        if len(corners):
            path = Path.make_compound_path_from_polys(corners)
            self._renderer.draw_path(self._pen(colour, 0), path, Affine2D(), to_rgba(colour))

    def markers(
        self, points: Floats, shape: str, colour: str, size: float, turns: Floats | float = 1
    ) -> None:
        """`turns` are complex numbers of unit length."""
        arms = np.reshape(turns, (-1, 1)) * SHAPES[shape] * size * DPI / 144
        corners = points[:, None] + np.stack([arms.real, arms.imag], axis=-1)
        self.polygons(corners[np.isfinite(points).all(axis=1)], colour)

    def text(
        self,
        point: Floats | tuple[float, float],
        text: str,
        size: float = 8,
        anchor: float = 0.5,
        upright: bool = False,
        colour: str = "black",
    ) -> None:
        """One line, as it was typed. `point` is at half its height, and `anchor` of its length."""
        text, rise = _printable(text), 0.36 * size * DPI / 72
        before = anchor * text_width(text, size) if anchor else 0
        x, y = np.add(point, (rise, -before) if upright else (-before, -rise))
        pen, row = self._pen(colour, 0), self._renderer.height - y
        pen.set_clip_rectangle(None)
        with _quietly():
            self._renderer.draw_text(pen, x, row, text, _font(size), 90 * upright)

    def _pen(self, colour: str, width: float) -> Any:
        pen = self._renderer.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        pen.set_snap(False)
        pen.set_capstyle("round")
        pen.set_joinstyle("round")
        pen.set_clip_rectangle(None if self.clip is None else Bbox(self.clip))
        return pen


@lru_cache(1024)
def text_width(text: str, size: float) -> float:
    with _quietly():
        return _ruler().get_text_width_height_descent(_printable(text), _font(size), False)[0]


def shortened(text: str, size: float, room: float) -> str:
    """With its middle left out, if it is wider than `room`."""
    shown, kept = text, min(len(text), LONGEST_TEXT) // 2
    while kept and (len(shown) > LONGEST_TEXT or text_width(shown, size) > room):
        kept = int(0.9 * kept)
        shown = f"{text[:kept]}…{text[len(text) - kept :]}"
    return shown


def arranged(rows: list[list[Pixels]]) -> Pixels:
    """Pictures side by side and row below row, each centred in its place."""
    heights = [max(map(len, row)) for row in rows]
    widths = [sum(part.shape[1] for part in row) for row in rows]
    sheet, top = np.full((sum(heights), max(widths), 4), 255, np.uint8), 0
    for row, height, width in zip(rows, heights, widths, strict=True):
        left = (max(widths) - width) // 2
        for part in row:
            start = top + (height - len(part)) // 2
            sheet[start : start + len(part), left : left + part.shape[1]] = part
            left += part.shape[1]
        top += height
    return sheet


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _quietly() -> warnings.catch_warnings:
    """A character that the font lacks shows as a box, and needs no warning."""
    return warnings.catch_warnings(action="ignore", category=UserWarning)


@cache
def _font(size: float) -> FontProperties:
    return FontProperties(fname=f"{get_data_path()}/fonts/ttf/DejaVuSans.ttf", size=size)


@cache
def _ruler() -> RendererAgg:
    return RendererAgg(1, 1, DPI)
