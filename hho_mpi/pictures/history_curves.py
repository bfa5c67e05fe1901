"""The residual and the pseudo-time step of a steady run."""

from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.pictures.columns import Row, column, positive
from hho_mpi.pictures.drawing.figures import Panel, add_legend, new_figure
from hho_mpi.pictures.drawing.style import COLOURS
from hho_mpi.pictures.drawing.text import shortened, text_width
from hho_mpi.pictures.picture import Picture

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
STAGE_SIZE = 7  # of those labels, in points
PLAIN_NEWTON = 1e20  # a run with no shorter pseudo-time step, as of Stokes flow, has none to show


@dataclass(frozen=True)
class _Steps:
    numbers: Floats  # (step,)
    accepted: Booleans  # (step,)
    stages: list[Integers]  # the runs of steps that solve the same discrete problem

    @property
    def limits(self) -> tuple[float, float]:
        return self.numbers.min() - 0.5, self.numbers.max() + 0.5

    @property
    def ends(self) -> Floats:
        """(stage, start and end), along the axis."""
        return np.array([self.numbers[stage[[0, -1]]] for stage in self.stages]) + [-0.5, 0.5]


@dataclass(frozen=True)
class _StageLabels:
    texts: dict[float, str]  # by their places along the axis
    height: int  # in pixels
    is_upright: bool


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


def _draw_history(steps: _Steps, words: Floats, residuals: Floats, time_steps: Floats) -> Figure:
    """`words` (stage, key) name what all stages share in the title, and the rest above each."""
    varies = (words != words[0]).any(axis=0)
    title = ", ".join(filter(None, words[0, ~varies]))
    labels = _stage_labels(steps, words[:, varies])
    rows = [[Panel(BOXES[0], title, labels.height)]]
    if (time_steps < PLAIN_NEWTON).any():
        rows.append([Panel(BOXES[1])])
    figure, (top, *below) = new_figure(rows, row_gap=120)
    _plot_steps(top, steps, residuals, "residual")
    for axes in below:
        _plot_steps(axes, steps, time_steps, "pseudo-time step")
    above = top.get_xaxis_transform()
    look = {"size": STAGE_SIZE, "ha": "center", "va": "bottom", "rotation": 90 * labels.is_upright}
    for place, text in labels.texts.items():
        top.text(place, 1.015, text, look, transform=above)
    add_legend(top, labels.height)
    return figure


def _plot_steps(axes: Axes, steps: _Steps, values: Floats, label: str) -> None:
    """Every other stage is shaded."""
    limits, shown = _fitted(values, steps.accepted)
    axes.set(xlim=steps.limits, xlabel="step", yscale="log", ylim=limits, ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    axes.grid(False, axis="x")
    for start, end in steps.ends[1::2]:
        axes.axvspan(start, end, facecolor="0.95", zorder=0)
    for stage in steps.stages:
        kept = stage[steps.accepted[stage]]
        axes.plot(steps.numbers[kept], values[kept], "o-", color=COLOURS[0], markersize=2.8)
    is_beyond = values > shown
    kinds = ("X", "rejected", ~is_beyond), ("^", "rejected, off the scale", is_beyond)
    for marker, name, is_of_kind in kinds:
        if (chosen := is_of_kind & ~steps.accepted).any():
            points = steps.numbers[chosen], shown[chosen]
            axes.plot(*points, marker, color=COLOURS[1], markersize=4.5, label=name)


def _fitted(values: Floats, accepted: Booleans) -> tuple[tuple[float, float], Floats]:
    """A log axis's limits for the accepted values, and all values with those far above on it."""
    usable = values[accepted & (values < 1e99)]
    low, high = (usable.min(), usable.max()) if len(usable) else (1, 1)
    shown = np.minimum(values, 100 * high)
    low, high = np.nanmin([low, *shown]) / 3, np.nanmax([high, *shown]) * 3
    return (low, max(high, 30 * low)), shown


def _stage_labels(steps: _Steps, words: Floats) -> _StageLabels:
    """Level if all have room, and else upright for those that do. The last stage matters most."""
    middles = steps.ends.mean(axis=1)
    pixels_per_step = BOXES[0][0] / np.ptp(steps.limits)
    widest = max((text_width(word, STAGE_SIZE) for word in set(words.ravel())), default=0)
    if np.diff(middles).min(initial=np.inf) * pixels_per_step > widest + 8:
        texts = {middle: "\n".join(row) for middle, row in zip(middles, words, strict=True)}
        return _StageLabels(texts, LINE * words.shape[1], is_upright=False)
    texts, last = {}, np.inf
    for middle, row in zip(middles[::-1], words[::-1], strict=True):
        if (last - middle) * pixels_per_step >= LINE:
            texts[middle] = shortened(", ".join(filter(None, row)), LONGEST_STAGE, STAGE_SIZE)
            last = middle
    height = max(text_width(text, STAGE_SIZE) for text in texts.values())
    return _StageLabels(texts, int(height), is_upright=True)
