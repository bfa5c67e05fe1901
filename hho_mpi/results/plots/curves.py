"""Pictures of probes, of the residual's history and of a convergence study."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import cycle, groupby
from pathlib import Path
from typing import Any

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged, shortened, text_width
from hho_mpi.results.plots.drawing.chart import ABOVE, COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels, write_png
from hho_mpi.results.plots.picture import Picture

Row = dict[str, Any]

STAGE_LABELS = {
    "cells": "{} cells",
    "degree": "k = {}",
    "viscosity": "ν = {:.3g}",
    "stabilisation": "{}",
    "dirichlet": "{}",
    "method": "{}",
}
NORMS = {
    "velocity_energy": "velocity, energy norm",
    "velocity_l2": "velocity, L² norm",
    "pressure_l2": "pressure, L² norm",
}
MARKERS = ("dot", "square", "diamond", "triangle", "cross")
# All in pixels: the boxes of charts, and a line of the stages' labels with its greatest length.
PROBE_BOX, HISTORY_BOXES, ERROR_BOX = (520, 420), ((1060, 440), (1060, 200)), (540, 560)
LINE, LONGEST_STAGE = 24, 420
PLAIN_NEWTON = 1e20  # a run with no shorter pseudo-time step, as of Stokes flow, has none to show


@dataclass(frozen=True)
class _Steps:
    numbers: Floats  # (step,)
    accepted: Booleans  # (step,)
    stages: list[Integers]  # the runs of steps that solve the same discrete problem

    @property
    def axis(self) -> Axis:
        return Axis(self.numbers.min() - 0.5, self.numbers.max() + 0.5, "step", "whole")

    @property
    def ends(self) -> Floats:
        """(stage, start and end), along the axis."""
        return np.array([self.numbers[stage[[0, -1]]] for stage in self.stages]) + [-0.5, 0.5]


def probe_pictures(probes: dict[str, Any]) -> list[Picture]:
    """From the "probes" of summary.json."""
    pictures = []
    for name, probe in probes.items():
        arrays = (np.array(probe[key], float) for key in ("points", "velocity", "pressure"))
        stem = "probe_" + re.sub(r"[/\\\0]", "_", name)
        pictures.append(Picture(stem, partial(_draw_probe, name, *arrays)))
    return pictures


def _draw_probe(name: str, points: Floats, velocity: Floats, pressure: Floats) -> Pixels:
    positions, across = _abscissa(points)
    look = partial(Look, is_joined=False, marker="dot") if across.kind == "whole" else Look
    left = Chart(PROBE_BOX, across, Axis.around(velocity, "velocity"))
    dynamic = np.nanmax(velocity**2, initial=0)
    right = Chart(PROBE_BOX, across, Axis.around(pressure, "pressure", dynamic))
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
    return np.arange(1, len(points) + 1), Axis(0.5, len(points) + 0.5, "point", "whole")


def history_pictures(rows: list[Row]) -> list[Picture]:
    """The residual and the pseudo-time step, stage by stage. No rows, no picture."""
    if not rows:
        return []
    runs = groupby(range(len(rows)), lambda index: [rows[index].get(key) for key in STAGE_LABELS])
    stages = [np.array(list(run)) for _, run in runs]
    steps = _Steps(_column(rows, "step"), _column(rows, "accepted") == 1, stages)
    words = np.array([_stage_words(rows[stage[0]]) for stage in stages])
    columns = _positive(rows, "residual"), _positive(rows, "pseudo_time_step")
    return [Picture("history", partial(_draw_history, steps, words, *columns))]


def _stage_words(row: Row) -> list[str]:
    return [form.format(row[key]) if key in row else "" for key, form in STAGE_LABELS.items()]


def _draw_history(steps: _Steps, words: Floats, residuals: Floats, time_steps: Floats) -> Pixels:
    """`words` (stage, key) name what all stages share in the title, and the rest above each."""
    varies, middles = (words != words[0]).any(axis=0), steps.ends.mean(axis=1)
    labels, height, upright = _stage_labels(words[:, varies], steps.axis.shares(middles))
    top = _history_chart(steps, residuals, "residual", is_top=True, above=ABOVE + height)
    for place, lines in labels:
        for row, line in enumerate(reversed(lines)):
            point = top.box[0, 0] + place, top.box[1, 1] + (8 if upright else 18 + LINE * row)
            top.canvas.text(point, line, 7, 0 if upright else 0.5, upright)
    title = ", ".join(filter(None, words[0, ~varies]))
    if not (time_steps < PLAIN_NEWTON).any():
        return top.finish(title)
    bottom = _history_chart(steps, time_steps, "pseudo-time step", is_top=False, above=LINE)
    return arranged([[top.finish(title)], [bottom.finish()]])


def _history_chart(steps: _Steps, values: Floats, label: str, is_top: bool, above: int) -> Chart:
    """Every other stage is shaded. The top chart has the legend."""
    up, shown = _fitted(values, steps.accepted, label)
    chart = Chart(HISTORY_BOXES[0 if is_top else 1], steps.axis, up, above)
    corners = np.broadcast_arrays(steps.ends[1::2, [0, 1, 1, 0]], np.repeat([up.start, up.end], 2))
    chart.canvas.polygons(chart.place(np.stack(corners, axis=-1)), "0.95")
    chart.grid(1)
    for kept in (stage[steps.accepted[stage]] for stage in steps.stages):
        chart.plot(steps.numbers[kept], values[kept], Look(marker="dot", marker_size=3.2))
    beyond = values > shown
    kinds = ("cross", "rejected", ~beyond), ("triangle", "rejected, off the scale", beyond)
    for marker, name, chosen in kinds:
        if (chosen := chosen & ~steps.accepted).any():
            look = Look(COLOURS[1], is_joined=False, marker=marker)
            chart.plot(steps.numbers[chosen], shown[chosen], look, name if is_top else "")
    return chart


def _fitted(values: Floats, accepted: Booleans, label: str) -> tuple[Axis, Floats]:
    """A log axis for the accepted values, and all values with those far above brought onto it."""
    usable = values[accepted & (values < 1e99)]
    low, high = (usable.min(), usable.max()) if len(usable) else (1, 1)
    shown = np.minimum(values, 100 * high)
    low, high = np.nanmin([low, *shown]) / 3, np.nanmax([high, *shown]) * 3
    return Axis(low, max(high, 30 * low), label, "log"), shown


def _stage_labels(words: Floats, shares: Floats) -> tuple[list[tuple[float, list[str]]], int, bool]:
    """The place and the lines of each label that has room, their height, and whether they must
    stand upright. The last stage matters most."""
    places = shares * HISTORY_BOXES[0][0]
    widest = max((text_width(word, 7) for word in set(words.ravel())), default=0)
    if np.diff(places).min(initial=np.inf) > widest + 8:
        return list(zip(places, words.tolist(), strict=True)), LINE * words.shape[1], False
    labels: list[tuple[float, list[str]]] = []
    for place, row in zip(places[::-1], words[::-1], strict=True):
        if not labels or labels[-1][0] - place >= LINE:
            labels.append((place, [shortened(", ".join(filter(None, row)), 7, LONGEST_STAGE)]))
    return labels, int(max(text_width(lines[0], 7) for _, lines in labels)), True


def draw_convergence(rows: list[Row], directory: Path) -> None:
    """convergence.png: each error against h, with the slope between the two finest meshes."""
    panels = [_draw_errors(rows, name) for name in NORMS if any(name in row for row in rows)]
    if panels:
        write_png(directory / "convergence.png", arranged([panels]))


def _draw_errors(rows: list[Row], name: str) -> Pixels:
    """With room on the left for each line's degree and slope."""
    sizes, errors = _column(rows, "h"), _positive(rows, name)
    spread = max(sizes.max() / sizes.min(), 2)
    across = Axis(sizes.min() / spread**0.9, sizes.max() * spread**0.08, "mesh size h", "log")
    low, high = (np.nanmin(errors), np.nanmax(errors)) if np.isfinite(errors).any() else (1e-16, 1)
    margin = max((high / low) ** 0.05, 2)
    chart = Chart(ERROR_BOX, across, Axis(low / margin, high * margin, "error", "log"))
    chart.grid(0, 1)
    degrees = _column(rows, "degree")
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


def _column(rows: list[Row], key: str) -> Floats:
    return np.array([row.get(key) for row in rows], float)


def _positive(rows: list[Row], key: str) -> Floats:
    """A column with NaN for what a log scale cannot show."""
    values = _column(rows, key)
    return np.where((values > 0) & (values < np.inf), values, np.nan)
