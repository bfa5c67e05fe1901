"""The errors of a convergence study."""

from itertools import cycle
from pathlib import Path

import numpy as np

from hho_mpi.results.plots.columns import Row, column, positive
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged
from hho_mpi.results.plots.drawing.chart import COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels, png_bytes
from hho_mpi.results.plots.picture import write_png

NORMS = {
    "velocity_energy": "velocity, energy norm",
    "velocity_l2": "velocity, L² norm",
    "pressure_l2": "pressure, L² norm",
}
MARKERS = ("dot", "square", "diamond", "triangle", "cross")
BOX = (540, 560)  # pixels


def draw_convergence(rows: list[Row], directory: Path) -> None:
    """convergence.png: each error against h, with the slope between the two finest meshes."""
    panels = [_draw_errors(rows, name) for name in NORMS if any(name in row for row in rows)]
    if panels:
        write_png(directory, "convergence", png_bytes(arranged([panels])))


def _draw_errors(rows: list[Row], name: str) -> Pixels:
    """With room on the left for each line's degree and slope."""
    sizes, errors = column(rows, "h"), positive(rows, name)
    spread = max(sizes.max() / sizes.min(), 2)
    across = Axis(sizes.min() / spread**0.9, sizes.max() * spread**0.08, "mesh size h", "log")
    low, high = (np.nanmin(errors), np.nanmax(errors)) if np.isfinite(errors).any() else (1e-16, 1)
    margin = max((high / low) ** 0.05, 2)
    chart = Chart(BOX, across, Axis(low / margin, high * margin, "error", "log"))
    chart.grid(0, 1)
    degrees = column(rows, "degree")
    for degree, colour, marker in zip(
        np.unique(degrees), cycle(COLOURS), cycle(MARKERS), strict=False
    ):
        chosen = np.flatnonzero((degrees == degree) & np.isfinite(errors))
        points = np.column_stack([sizes, errors])[chosen[np.argsort(sizes[chosen])]]
        if not len(points):
            continue
        chart.plot(points[:, 0], points[:, 1], Look(colour, marker=marker))
        label = f"k = {degree:.0f}"
        if len(points) > 1 and points[1, 0] > points[0, 0]:
            run, rise = np.log(points[1] / points[0])
            label += f", slope {rise / run:.1f}".replace("-", "−")
        chart.canvas.text(chart.place(points[0]) - [14, 0], label, anchor=1, colour=colour)
    return chart.finish(NORMS[name])
