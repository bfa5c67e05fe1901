"""The pressure and the shear stress along each wall of a 2D flow."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.figures.walls import Chain, Walls
from hho_mpi.files.folder import distinct_stems
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import norm
from hho_mpi.pictures.drawing.figures import Panel, add_legend, new_figure
from hho_mpi.pictures.drawing.scales import limits_around
from hho_mpi.pictures.drawing.text import shortened
from hho_mpi.pictures.picture import Picture
from hho_mpi.pictures.views.plane import written, written_number
from hho_mpi.pictures.views.sampled_flow import SampledFlow

BOX, LONGEST_NAME = (1060, 330), 560  # pixels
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
    pictures = []
    for index in flow.solid:
        name, chains = walls.boundaries[index].name, walls.chains[index]
        draw = partial(_draw, name, chains, flow.sizes.pressure)
        pictures.append(Picture(f"wall_{stems[index]}", draw))
    return pictures


def _draw(name: str, chains: tuple[Chain, ...], natural: float) -> Figure:
    sides, towards = _against_x(chains), "x"
    if not sides:
        sides, towards = _against_length(chains), "s"
    positions = np.concatenate([side.positions for side in sides])
    pressure = np.concatenate([side.pressure for side in sides])
    shear = np.concatenate([side.shear_stress for side in sides])
    is_inner = np.concatenate([side.is_inner for side in sides])
    # A pressure that varies far less than the shear is level.
    level = pressure[is_inner].mean() + abs(shear[is_inner]).mean() * np.array([-0.5, 0.5])
    pressure_limits = limits_around(np.append(_bulk(pressure, is_inner), level), natural)
    shear_limits = limits_around(np.append(_bulk(shear, is_inner), 0), natural)

    title = ": ".join(
        filter(None, [shortened(name, LONGEST_NAME), _beyond(pressure_limits, pressure)])
    )
    rows = [[Panel(BOX, title)], [Panel(BOX, _beyond(shear_limits, shear))]]
    figure, (top, bottom) = new_figure(rows)
    for axes in (top, bottom):
        axes.set_xlim(positions.min(), positions.max())
        axes.set_xlabel("x" if towards == "x" else "s, along the wall")
    top.set(ylim=pressure_limits, ylabel="pressure")
    bottom.set(ylim=shear_limits, ylabel=f"shear stress, towards +{towards}")
    bottom.axhline(0, color="0.4", linewidth=0.6)
    for index, side in enumerate(sides):
        look = "--" if index == 1 and towards == "x" else "-"  # so that the curve beneath shows
        top.plot(side.positions, side.pressure, look, label=side.label)
        bottom.plot(side.positions, side.shear_stress, look)
    add_legend(top)
    return figure


def _against_x(chains: tuple[Chain, ...]) -> list[Side]:
    """The part that has the fluid above it, and that with it below, if there are no others."""
    sides, forward = [], 0.0
    for chain in chains:
        x, is_inner = chain.points[:, 0], _is_inner(chain)
        runs = np.diff(x)
        moves = np.flatnonzero(abs(runs) > 1e-6 * np.diff(chain.s).max() + _round_off(chain))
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
    is_closed = norm(chain.points[-1] - chain.points[0]) < 1e-9 * length + _round_off(chain)
    return is_closed | (np.minimum(chain.s - chain.s[0], chain.s[-1] - chain.s) > ENDS * length)


def _round_off(chain: Chain) -> float:
    """Of its points, which are interpolated."""
    return 10 * round_off(chain.points).max()


def _bulk(values: Floats, is_inner: Booleans) -> Floats:
    """Without what towers over the inner ones."""
    low, high = values[is_inner].min(), values[is_inner].max()
    reach = max(high - low, abs(values[is_inner].mean())) / 2
    return values.clip(low - reach, high + reach)


def _beyond(limits: tuple[float, float], values: Floats) -> str:
    """A remark, if some are off the chart."""
    low, high = values.min(), values.max()
    if limits[0] <= low and high <= limits[1]:
        return ""
    span = 10 * (high - low)  # for about three digits
    return f"values range from {written_number(low, span)} to {written_number(high, span)}"
