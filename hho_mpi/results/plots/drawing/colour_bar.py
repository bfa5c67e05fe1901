"""The key to a colour scale, beside or below the pictures that use it."""

import numpy as np

from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import Canvas, arranged, text_width
from hho_mpi.results.plots.drawing.chart import (
    ABOVE,
    BELOW,
    LABEL_SIZE,
    LEFT,
    RIGHT,
    SPACINGS,
    TICK,
)
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.drawing.scales import Scale

# All in pixels. A pointed end means that values go beyond the bar.
THICKNESS, POINT, LONGEST = 26, 30, 900
LOWEST_BESIDE = 600  # a lower picture has its bar below it


def with_bar(picture: Pixels, scale: Scale, label: str) -> Pixels:
    """The bar lines up with a chart's box."""
    height, width, _ = picture.shape
    if height >= LOWEST_BESIDE:
        return arranged([[picture, _bar(scale, label, height - BELOW - ABOVE, upright=True)]])
    return arranged([[picture], [_bar(scale, label, width - LEFT - RIGHT, upright=False)]])


def _bar(scale: Scale, label: str, length: int, upright: bool) -> Pixels:
    length = min(length, LONGEST)
    axis = Axis(max(scale.levels[0], scale.least), scale.levels[-1], label)
    ticks = axis.ticks(max(length // SPACINGS[upright], 2))
    # Points are (along, across), until `order` turns them. The labels are on the side `outward`.
    if upright:
        canvas, order, outward = Canvas(190, BELOW + length + ABOVE), [1, 0], 1
        start, back = BELOW, 4
    else:
        canvas, order, outward = Canvas(LEFT + length + RIGHT, 130), [0, 1], -1
        start, back = LEFT, 122
    end, front = start + length, back + outward * THICKNESS
    first, last, middle = start + POINT * scale.below, end - POINT * scale.above, (back + front) / 2
    values = np.linspace(axis.start, axis.end, last - first)
    strip = scale.coloured(np.tile(scale.heights(values), (THICKNESS, 1)))
    canvas.paint(np.array([first, min(back, front)])[order], strip.transpose(*order, 2))
    ends = np.array(
        [
            [[first, back], [start, middle], [first, front]],
            [[last, front], [end, middle], [last, back]],
        ]
    )[..., order]
    for corners, colour in zip(ends, scale.colours[[0, -1]], strict=True):
        canvas.polygons(corners[None], f"#{colour.tobytes().hex()}")
    places = first + (last - first) * axis.shares(ticks.values)
    marks = np.array([[[at, front], [at, front + outward * TICK]] for at in places])[..., order]
    canvas.lines([np.vstack([*ends, ends[0, :1]]), *marks], "black", 0.6)
    for tip, text in zip(marks[:, 1], ticks.texts, strict=True):
        canvas.text(tip + ((8, 0) if upright else (0, -18)), text, anchor=0 if upright else 0.5)
    beyond = 44 + max(text_width(text, 8) for text in ticks.texts) if upright else 68
    place = np.array([(start + end) / 2, front + outward * beyond])[order]
    canvas.text(place, ticks.label, LABEL_SIZE, upright=upright)
    return canvas.pixels
