"""The residual and the pseudo-time step of a steady run."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.results.plots.columns import Row, column, positive
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged, shortened, text_width
from hho_mpi.results.plots.drawing.chart import ABOVE, COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.picture import Picture

STAGE_LABELS = {
    "cells": "{} cells",
    "degree": "k = {}",
    "viscosity": "ν = {:.3g}",
    "stabilisation": "{}",
    "dirichlet": "{}",
    "method": "{}",
}
# All in pixels: the boxes of the charts, and a line of the stages' labels with its greatest length.
BOXES = (1060, 440), (1060, 200)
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


def history_pictures(rows: list[Row]) -> list[Picture]:
    """Stage by stage. No rows, no picture."""
    if not rows:
        return []
    runs = groupby(range(len(rows)), lambda index: [rows[index].get(key) for key in STAGE_LABELS])
    stages = [np.array(list(run)) for _, run in runs]
    steps = _Steps(column(rows, "step"), column(rows, "accepted") == 1, stages)
    words = np.array([_stage_words(rows[stage[0]]) for stage in stages])
    columns = positive(rows, "residual"), positive(rows, "pseudo_time_step")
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
    chart = Chart(BOXES[0 if is_top else 1], steps.axis, up, above)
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
    places = shares * BOXES[0][0]
    widest = max((text_width(word, 7) for word in set(words.ravel())), default=0)
    if np.diff(places).min(initial=np.inf) > widest + 8:
        return list(zip(places, words.tolist(), strict=True)), LINE * words.shape[1], False
    labels: list[tuple[float, list[str]]] = []
    for place, row in zip(places[::-1], words[::-1], strict=True):
        if not labels or labels[-1][0] - place >= LINE:
            labels.append((place, [shortened(", ".join(filter(None, row)), 7, LONGEST_STAGE)]))
    return labels, int(max(text_width(lines[0], 7) for _, lines in labels)), True
