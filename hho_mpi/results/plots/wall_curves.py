"""The pressure and the shear stress along each wall of a 2D flow."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import norm
from hho_mpi.results.folder import distinct_stems
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged
from hho_mpi.results.plots.drawing.chart import COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.picture import Picture
from hho_mpi.results.plots.views.plane import written
from hho_mpi.results.plots.views.sampled_flow import SampledFlow
from hho_mpi.results.walls import Chain, Walls

BOX = (1060, 330)
LEVEL = 0.6  # walls that run along x for this share of their length are drawn against x
MOST_SIDES = 3  # that one legend can name
ENDS = 0.04  # of an open wall's length: a peak this near to an end, as in a corner, may be cut


@dataclass(frozen=True)
class Side:
    """One curve of each chart."""

    label: str
    positions: Floats
    pressure: Floats
    shear_stress: Floats
    is_inner: Booleans  # away from the ends of its wall


def wall_curves(flow: SampledFlow, walls: Walls) -> list[Picture]:
    stems = distinct_stems([boundary.name for boundary in walls.boundaries])  # as of their tables
    draw = partial(_draw, natural=flow.sizes.pressure)
    return [
        Picture(
            f"wall_{stems[index]}", partial(draw, walls.boundaries[index].name, walls.chains[index])
        )
        for index in flow.solid
    ]


def _draw(name: str, chains: tuple[Chain, ...], natural: float) -> Pixels:
    sides, towards = _against_x(chains), "x"
    if not sides:
        sides, towards = _against_length(chains), "s"
    positions, pressure, shear, is_inner = (
        np.concatenate([getattr(side, key) for side in sides])
        for key in ("positions", "pressure", "shear_stress", "is_inner")
    )
    across = Axis(positions.min(), positions.max(), "x" if towards == "x" else "s, along the wall")
    # A pressure that varies far less than the shear is level.
    level = pressure[is_inner].mean() + abs(shear[is_inner]).mean() * np.array([-0.5, 0.5])
    top, bottom = (
        Chart(BOX, across, Axis.around(np.append(_bulk(values, is_inner), more), label, natural))
        for values, more, label in (
            (pressure, level, "pressure"),
            (shear, 0, f"shear stress, towards +{towards}"),
        )
    )
    for chart in (top, bottom):
        chart.grid(0, 1)
    bottom.canvas.lines([bottom.place(np.array([[across.start, 0], [across.end, 0]]))], "0.4", 0.6)
    for index, side in enumerate(sides):
        look = Look(COLOURS[index % len(COLOURS)], is_dashed=index == 1 and towards == "x")
        top.plot(side.positions, side.pressure, look, side.label)
        bottom.plot(side.positions, side.shear_stress, look)
    title = ": ".join([name, *_beyond(top, pressure)])
    return arranged([[top.finish(title)], [bottom.finish(*_beyond(bottom, shear))]])


def _against_x(chains: tuple[Chain, ...]) -> list[Side]:
    """The part that has the fluid above it, and that with it below, if there are no others."""
    sides, forward = [], 0.0
    for chain in chains:
        x, is_inner = chain.points[:, 0], _is_inner(chain)
        runs = np.diff(x)
        moves = np.flatnonzero(abs(runs) > 1e-6 * np.diff(chain.s).max())
        turns = moves[1:][np.diff(np.sign(runs[moves])) != 0]
        forward += abs(runs).sum()
        for start, end in pairwise([0, *turns, len(runs)]):
            part, sign = slice(start, end + 1), np.sign(x[end] - x[start])
            label = "fluid above" if sign > 0 else "fluid below"
            shear = sign * chain.shear_stress[part]
            sides.append(Side(label, x[part], chain.pressure[part], shear, is_inner[part]))
    is_level = forward > LEVEL * sum(np.ptp(chain.s) for chain in chains)
    sides.sort(key=lambda side: side.label)
    return sides if is_level and len({side.label for side in sides}) == len(sides) else []


def _against_length(chains: tuple[Chain, ...]) -> list[Side]:
    """With the fluid on the left, as in the boundary's table."""
    sides = []
    for chain in chains:
        start = written(chain.points[0], 10 * np.ptp(chain.points, axis=0).max())
        label = f"from {start}" if len(chains) <= MOST_SIDES else ""
        sides.append(Side(label, chain.s, chain.pressure, chain.shear_stress, _is_inner(chain)))
    return sides


def _is_inner(chain: Chain) -> Booleans:
    length = np.ptp(chain.s)
    is_closed = norm(chain.points[-1] - chain.points[0]) < 1e-9 * length
    return is_closed | (np.minimum(chain.s - chain.s[0], chain.s[-1] - chain.s) > ENDS * length)


def _bulk(values: Floats, is_inner: Booleans) -> Floats:
    """Without what towers over the inner ones."""
    low, high = values[is_inner].min(), values[is_inner].max()
    reach = max(high - low, abs(values[is_inner].mean())) / 2
    return values.clip(low - reach, high + reach)


def _beyond(chart: Chart, values: Floats) -> list[str]:
    """A remark, if some are off the chart."""
    if (abs(chart.axes[1].shares(values) - 0.5) <= 0.5).all():
        return []
    return [f"values range from {values.min():.3g} to {values.max():.3g}".replace(" -", " −")]
