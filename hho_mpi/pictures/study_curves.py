"""The errors of a convergence study."""

from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from hho_mpi.arrays import Floats
from hho_mpi.pictures.columns import Row, column, positive
from hho_mpi.pictures.drawing.figures import Panel, new_figure
from hho_mpi.pictures.drawing.style import COLOURS
from hho_mpi.pictures.picture import Picture, write_png

NORMS = {
    "velocity_energy": "velocity, energy norm",
    "velocity_l2": "velocity, L² norm",
    "pressure_l2": "pressure, L² norm",
}
MARKERS = "osD^X"
LABEL_LOOK = {"size": 8, "ha": "right", "va": "center"}
BOX = (540, 560)  # pixels


def draw_convergence(rows: list[Row], directory: Path) -> None:
    """convergence.png: each error against h, with the slope between the two finest meshes."""
    if norms := [name for name in NORMS if any(name in row for row in rows)]:
        picture = Picture("convergence", partial(_draw, rows, norms))
        write_png(directory, picture.name, picture.png())


def _draw(rows: list[Row], norms: list[str]) -> Figure:
    figure, panels = new_figure([[Panel(BOX, NORMS[name]) for name in norms]])
    for axes, name in zip(panels, norms, strict=True):
        _plot_errors(axes, column(rows, "degree"), column(rows, "h"), positive(rows, name))
    return figure


def _plot_errors(axes: Axes, degrees: Floats, sizes: Floats, errors: Floats) -> None:
    """With room on the left for each line's degree and slope."""
    spread = max(sizes.max() / sizes.min(), 2)
    limits = sizes.min() / spread**0.9, sizes.max() * spread**0.08
    axes.set(xscale="log", xlim=limits, xlabel="mesh size h")
    low, high = (np.nanmin(errors), np.nanmax(errors)) if np.isfinite(errors).any() else (1e-16, 1)
    margin = max((high / low) ** 0.05, 2)
    axes.set(yscale="log", ylim=(low / margin, high * margin), ylabel="error")
    for degree, colour, marker in zip(np.unique(degrees), cycle(COLOURS), cycle(MARKERS)):
        chosen = np.flatnonzero((degrees == degree) & np.isfinite(errors))
        if not len(chosen):
            continue
        chosen = chosen[np.argsort(sizes[chosen])]
        h, error = sizes[chosen], errors[chosen]
        axes.plot(h, error, color=colour, marker=marker)
        label = f"k = {degree:.0f}"
        if len(h) > 1 and h[1] > h[0]:
            slope = np.log(error[1] / error[0]) / np.log(h[1] / h[0])
            label += f", slope {slope:.1f}".replace("-", "−")
        left_of_it = offset_copy(axes.transData, x=-14, units="dots")
        axes.text(h[0], error[0], label, LABEL_LOOK, color=colour, transform=left_of_it)
