"""Placing sections and their colour bar. Automatic layout would double the time to draw them."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hho_mpi.results.plots.sections import WIDE
from hho_mpi.results.plots.style import new_figure

# All in inches: the room for labels round a panel and beside the bar, and the bar's thickness.
LEFT, RIGHT, BELOW, ABOVE, BESIDE_BAR, BAR = 0.72, 0.25, 0.48, 0.28, 0.85, 0.14

Box = tuple[float, float, float, float]  # left, bottom, width, height


@dataclass(frozen=True)
class Layout:
    figure: Figure
    panels: list[Axes]
    bar: Axes
    orientation: str  # of the bar


def arrange(aspects: list[float]) -> Layout:
    """Panels of one height and these widths over height: in a row, or stacked if they are wide."""
    stacked = aspects[0] > WIDE
    size, boxes = _column(aspects) if stacked else _row(aspects)
    figure = new_figure(*size)
    figure.set_layout_engine(None)
    *panels, bar = (figure.add_axes(tuple(box / np.tile(size, 2))) for box in boxes)
    return Layout(figure, panels, bar, "horizontal" if stacked else "vertical")


def _row(aspects: list[float]) -> tuple[tuple[float, float], list[Box]]:
    height, left, boxes = min(3.9, 6.6 / sum(aspects)), 0.0, []
    for aspect in aspects:
        boxes.append((left + LEFT, BELOW, aspect * height, height))
        left += LEFT + aspect * height
    size = left + RIGHT + BAR + BESIDE_BAR, BELOW + height + ABOVE
    return size, [*boxes, (left + RIGHT, BELOW, BAR, height)]


def _column(aspects: list[float]) -> tuple[tuple[float, float], list[Box]]:
    height = min(6.2 / max(aspects), 2.8 if len(aspects) == 1 else 1.8)
    width, bottom, boxes = max(aspects) * height, BELOW + BAR + 0.05, []
    for aspect in aspects[::-1]:
        boxes.append((LEFT, bottom + BELOW, aspect * height, height))
        bottom += BELOW + height + ABOVE
    return (LEFT + width + RIGHT, bottom), [*boxes[::-1], (LEFT, BELOW, width, BAR)]
