"""A box with two axes, on a canvas of its own."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import Canvas, arranged, shortened, text_width
from hho_mpi.results.plots.drawing.png import Pixels

# After Okabe and Ito: colour-blind readers can tell these apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# All in pixels: the room round the box, a tick's length, and the least spacing of ticks.
LEFT, RIGHT, BELOW, ABOVE, TICK = 150, 40, 96, 56, 9
SPACINGS = (100, 60)
TITLE_ROOM, HEADING = 700, 42  # a narrower chart widens for its title, in a strip of this height
LABEL_SIZE = 9


@dataclass(frozen=True)
class Look:
    """Of a curve."""

    colour: str = COLOURS[0]
    is_joined: bool = True
    marker: str | None = None
    marker_size: float = 4
    is_dashed: bool = False  # so that a curve beneath it shows


class Chart:
    """Draw the contents, then `finish`. `size` is that of the box."""

    def __init__(self, size: tuple[int, int], across: Axis, up: Axis, above: int = ABOVE) -> None:
        self.size, self.axes, self._above = size, (across, up), above
        self.canvas = Canvas(LEFT + size[0] + RIGHT, BELOW + size[1] + above)
        self.box = np.array([[LEFT, BELOW], [LEFT + size[0], BELOW + size[1]]], float)
        self.canvas.clip = self.box
        self._ticks = [
            axis.ticks(max(length // spacing, 2))
            for axis, length, spacing in zip(self.axes, size, SPACINGS, strict=True)
        ]
        self._legend: dict[str, Look] = {}

    def place(self, points: Floats) -> Floats:
        """The pixels of points (..., across and up)."""
        shares = [axis.shares(points[..., index]) for index, axis in enumerate(self.axes)]
        return self.box[0] + self.size * np.stack(shares, axis=-1)

    def grid(self, *sides: int) -> None:
        for side in sides:
            self.canvas.lines(self._tick_lines(side, self.box[:, 1 - side]), "0.88", 0.5)

    def plot(self, across: Floats, up: Floats, look: Look, label: str = "") -> None:
        self._curve(self.place(np.column_stack([across, up])), look)
        if label:
            self._legend[label] = look

    def finish(self, title: str = "") -> Pixels:
        canvas, ((left, bottom), (right, top)) = self.canvas, self.box
        canvas.clip = None
        corners = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
        marks = [self._tick_lines(side, self.box[0, 1 - side] - [TICK, 0]) for side in (0, 1)]
        canvas.lines([np.array(corners), *marks[0], *marks[1]], "black", 0.6)
        across, up = self._ticks
        for (x, y), text in zip(marks[0][:, 0], across.texts, strict=True):
            canvas.text((x, y - 18), text)
        for (x, y), text in zip(marks[1][:, 0], up.texts, strict=True):
            canvas.text((x - 8, y), text, anchor=1)
        canvas.text(((left + right) / 2, bottom - 68), across.label, LABEL_SIZE)
        beside = min(max(text_width(text, 8) for text in up.texts) + 44, LEFT - 16)
        canvas.text((left - beside, (bottom + top) / 2), up.label, LABEL_SIZE, upright=True)
        level = top + self._above - ABOVE / 2
        room = self._add_legend(right, level) + RIGHT / 4
        if text_width(title, LABEL_SIZE) > room and not self._legend and room < TITLE_ROOM:
            return arranged([[_heading(title)], [canvas.pixels[HEADING:]]])
        title = shortened(title, LABEL_SIZE, room)
        start = min(left, 8 + room - text_width(title, LABEL_SIZE))
        canvas.text((start, level), title, LABEL_SIZE, anchor=0)
        return canvas.pixels

    def _curve(self, points: Floats, look: Look) -> None:
        if look.is_joined:
            self.canvas.lines([points], look.colour, 1.2, look.is_dashed)
        if look.marker:
            self.canvas.markers(points, look.marker, look.colour, look.marker_size)

    def _tick_lines(self, side: int, ends: Floats) -> Floats:
        """(tick, end, axis): at the ticks of one axis, between these pixels of the other."""
        shares = self.axes[side].shares(self._ticks[side].values)
        lines = np.empty((len(shares), 2, 2))
        lines[..., side] = self.box[0, side] + self.size[side] * shares[:, None]
        lines[..., 1 - side] = ends
        return lines

    def _add_legend(self, right: float, level: float) -> float:
        """In a row above the box, where it hides nothing. Returns where it starts."""
        for label, look in reversed(self._legend.items()):
            right -= text_width(label, 8)
            self.canvas.text((right, level), label, anchor=0)
            sample = [[right - 44, level], [right - 10, level]]
            self._curve(np.array(sample if look.is_joined else sample[1:]) - [4, 0], look)
            right -= 84
        return right


def _heading(title: str) -> Pixels:
    title = shortened(title, LABEL_SIZE, TITLE_ROOM)
    canvas = Canvas(int(text_width(title, LABEL_SIZE)) + RIGHT, HEADING)
    canvas.text((RIGHT / 2, HEADING - ABOVE / 2), title, LABEL_SIZE, anchor=0)
    return canvas.pixels
