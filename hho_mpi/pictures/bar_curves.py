"""Figures with their error bars against the unknowns, over a run's rounds or a study's rows."""

from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hho_mpi.pictures.columns import ERROR, Row, column, figure_columns, figure_names, positive
from hho_mpi.pictures.drawing.figures import Panel, add_legend, new_figure
from hho_mpi.pictures.drawing.style import COLOURS
from hho_mpi.pictures.picture import Picture, write_png

BOXES = (620, 340), (620, 340)  # pixels: of the values, and of the bars alone
MOST_FIGURES = 12
MARGIN = 1.5  # a factor, at each end of a log axis

Curves = dict[str, list[Row]]  # by their labels


def round_pictures(accuracy: dict[str, Any]) -> list[Picture]:
    """From that entry of a summary. No rounds, no picture."""
    rows = [each | figure_columns(each["figures"]) for each in accuracy.get("rounds", [])]
    return _pictures("accuracy", {"": rows})


def draw_study_figures(rows: list[Row], directory: Path) -> None:
    """figures.png, with a curve for each degree."""
    degrees = sorted({row["degree"] for row in rows})
    curves = {f"k = {k}": [row for row in rows if row["degree"] == k] for k in degrees}
    for picture in _pictures("figures", curves):
        write_png(directory, picture.name, picture.png())


def _pictures(name: str, curves: Curves) -> list[Picture]:
    figures = figure_names([row for rows in curves.values() for row in rows])[:MOST_FIGURES]
    return [Picture(name, partial(_draw, curves, figures))] if figures else []


def _draw(curves: Curves, names: list[str]) -> Figure:
    rows = [[Panel(BOXES[0], name), Panel(BOXES[1], "its error bar")] for name in names]
    figure, panels = new_figure(rows)
    for name, of_values, of_bars in zip(names, panels[::2], panels[1::2], strict=True):
        _plot(of_values, of_bars, curves, name)
    add_legend(panels[1])
    return figure


def _plot(of_values: Axes, of_bars: Axes, curves: Curves, name: str) -> None:
    every = [row for rows in curves.values() for row in rows]
    counts, bars = column(every, "unknowns"), positive(every, name + ERROR)
    for axes in (of_values, of_bars):
        axes.set(xscale="log", xlabel="unknowns")
        axes.set_xlim(_with_margins(counts.min(), counts.max()))
    low, high = (np.nanmin(bars), np.nanmax(bars)) if np.isfinite(bars).any() else (1e-16, 1)
    of_bars.set(yscale="log", ylim=_with_margins(low, high))
    for (label, rows), colour in zip(curves.items(), cycle(COLOURS)):
        unknowns, errors = column(rows, "unknowns"), positive(rows, name + ERROR)
        look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 3.5}
        of_values.errorbar(unknowns, column(rows, name), errors, capsize=3, **look)
        of_bars.plot(unknowns, errors, label=label, **look)


def _with_margins(low: float, high: float) -> tuple[float, float]:
    return low / MARGIN, high * MARGIN
