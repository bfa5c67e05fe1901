"""The velocity and the pressure along each probe."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hho_mpi.arrays import Floats
from hho_mpi.pictures.drawing.figures import Panel, add_legend, new_figure
from hho_mpi.pictures.drawing.scales import limits_around
from hho_mpi.pictures.picture import Picture
from hho_mpi.pictures.views.plane import written

BOX = (520, 420)  # pixels
STRAY = 1e-6  # of a line's length: the most that a point may be off it


def probe_pictures(probes: dict[str, Any]) -> list[Picture]:
    """From the "probes" of summary.json."""
    pictures = []
    for name, probe in probes.items():
        arrays = (np.array(probe[key], float) for key in ("points", "velocity", "pressure"))
        pictures.append(Picture(f"probe_{name}", partial(_draw, name, *arrays)))
    return pictures


def _draw(name: str, points: Floats, velocity: Floats, pressure: Floats) -> Figure:
    figure, (left, right) = new_figure([[Panel(BOX, name), Panel(BOX)]])
    if line := _along_line(points):
        (positions, label), look = line, "-"
        limits = positions.min(), positions.max()
    else:
        positions, label, look = np.arange(len(points)), "point", "o"
        limits = -0.5, len(points) - 0.5
    for axes in (left, right):
        axes.set(xlim=limits, xlabel=label)
        if not line:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    dynamic_pressure = np.nanmax(velocity**2, initial=0)
    left.set(ylim=limits_around(velocity), ylabel="velocity")
    right.set(ylim=limits_around(pressure, dynamic_pressure), ylabel="pressure")
    for component, values in zip("uvw", velocity.T, strict=False):
        left.plot(positions, values, look, label=component)
    right.plot(positions, pressure, look, color="black")
    add_legend(left)
    return figure


def _along_line(points: Floats) -> tuple[Floats, str] | None:
    """A length to plot against and its name, if the points follow one another along a line."""
    arms = points - points[0]
    distances = np.linalg.norm(arms, axis=1)
    if len(points) <= 2 or not (np.diff(distances) > 0).all():
        return None
    length = distances[-1]
    if abs(arms - np.outer(distances / length, arms[-1])).max() > STRAY * length:
        return None
    moving = np.flatnonzero(abs(arms[-1]) > STRAY * length)
    if len(moving) == 1:
        return points[:, moving[0]], "xyz"[moving[0]]
    return distances, f"distance from {written(points[0], length)}"
