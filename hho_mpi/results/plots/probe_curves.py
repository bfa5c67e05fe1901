"""The velocity and the pressure along each probe."""

from functools import partial
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged
from hho_mpi.results.plots.drawing.chart import COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.picture import Picture

BOX = (520, 420)  # pixels


def probe_pictures(probes: dict[str, Any]) -> list[Picture]:
    """From the "probes" of summary.json."""
    pictures = []
    for name, probe in probes.items():
        arrays = (np.array(probe[key], float) for key in ("points", "velocity", "pressure"))
        pictures.append(Picture(f"probe_{name}", partial(_draw, name, *arrays)))
    return pictures


def _draw(name: str, points: Floats, velocity: Floats, pressure: Floats) -> Pixels:
    positions, across = _abscissa(points)
    look = partial(Look, is_joined=False, marker="dot") if across.kind == "whole" else Look
    left = Chart(BOX, across, Axis.around(velocity, "velocity"))
    dynamic = np.nanmax(velocity**2, initial=0)
    right = Chart(BOX, across, Axis.around(pressure, "pressure", dynamic))
    for chart in (left, right):
        chart.grid(0, 1)
    for component, colour, values in zip("uvw", COLOURS, velocity.T, strict=False):
        left.plot(positions, values, look(colour), component)
    right.plot(positions, pressure, look("black"))
    return arranged([[left.finish(name), right.finish()]])


def _abscissa(points: Floats) -> tuple[Floats, Axis]:
    """What to plot against: a length if the points follow one another along a line."""
    arms = points - points[0]
    distances = np.linalg.norm(arms, axis=1)
    noise = 1e-6 * distances[-1]
    if len(points) > 2 and (np.diff(distances) > 0).all():
        moving = np.flatnonzero(np.ptp(points, axis=0) > noise)
        if len(moving) == 1 and abs(np.sign(np.diff(points[:, moving[0]])).mean()) == 1:
            along = points[:, moving[0]]
            return along, Axis(along.min(), along.max(), "xyz"[moving[0]])
        if abs(arms - np.outer(distances / distances[-1], arms[-1])).max() <= noise:
            start = ", ".join(f"{coordinate:.4g}" for coordinate in points[0])
            return distances, Axis(0, distances[-1], f"distance from ({start})")
    return np.arange(len(points)), Axis(-0.5, len(points) - 0.5, "point", "whole")
