"""Pictures of series.csv: energy, forces and probes against time."""

import re
from collections import defaultdict
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from hho_mpi.arrays import Floats, Integers
from hho_mpi.files.series import Series
from hho_mpi.pictures.drawing.figures import Panel, add_legend, new_figure
from hho_mpi.pictures.drawing.scales import limits_around
from hho_mpi.pictures.drawing.style import COLOURS
from hho_mpi.pictures.picture import Picture

BOX = 1060, 220  # pixels
SKIPPED = 0.02  # of the time: a sudden start may leave the scale, so as not to flatten the rest
ROUND_OFF = 1e-11  # of the largest of its kind: a component below this is drawn as zero
MOST_MARKERS = 30  # a series of fewer steps has each marked
WHOLE_FLOW = ("kinetic_energy", "dissipation", "time_step")

Charts = dict[str, dict[str, Floats]]  # each chart's curves, by their labels


def series_pictures(series: Series) -> list[Picture]:
    """One of the whole flow, and one for each boundary and each probe."""
    table = series.table
    if not len(table):
        return []
    groups: dict[tuple[str, str], Charts] = defaultdict(lambda: defaultdict(dict))
    for column, values in zip(series.columns, table.T, strict=True):
        if not np.isfinite(values).any():
            continue
        if column in WHOLE_FLOW:
            groups["series", ""][column.replace("_", " ")][""] = values
        elif match := re.fullmatch(r"(.+)\.(force_[xyz]|flow_rate)", column):
            groups["series_boundary_", match[1]][match[2].replace("_", " ")][""] = values
        elif (match := re.fullmatch(r"(.+)\.(\d+)\.([uvwp])", column)) and (
            int(match[2]) < len(COLOURS)
        ):
            groups["series_probe_", match[1]][match[3]][f"point {match[2]}"] = values
    times = table[:, series.columns.index("time")]
    start = times[0] - table[0, series.columns.index("time_step")]
    return [
        Picture(kind + name, partial(_draw, name, start, times, _without_round_off(charts)))
        for (kind, name), charts in groups.items()
    ]


def _without_round_off(charts: Charts) -> Charts:
    """A vector's components have their own charts, which would magnify one that is only noise."""
    components = [label for label in charts if label in tuple("uvw") or label.startswith("force")]
    sizes = {label: np.nanmax(np.abs(list(charts[label].values()))) for label in components}
    cleaned = dict(charts)
    for label, size in sizes.items():
        if size < ROUND_OFF * max(sizes.values()):
            cleaned[label] = {name: 0 * values for name, values in charts[label].items()}
    return cleaned


def _draw(title: str, start: float, times: Floats, charts: Charts) -> Figure:
    figure, panels = new_figure([[Panel(BOX, title)]] + [[Panel(BOX)]] * (len(charts) - 1))
    is_settled = times >= start + SKIPPED * (times[-1] - start)
    marker = "o" if len(times) < MOST_MARKERS else ""
    for axes, (label, curves) in zip(panels, charts.items(), strict=True):
        limits = limits_around(np.array([values[is_settled] for values in curves.values()]))
        axes.set(xlim=(start, times[-1]), xlabel="time", ylim=limits, ylabel=label)
        for name, values in curves.items():
            kept = _outline(values)
            axes.plot(times[kept], values[kept], marker=marker, label=name)
    add_legend(panels[0])
    return figure


def _outline(values: Floats) -> Integers:
    """The rows to draw: of a long series, the least and the greatest in each short stretch."""
    rows = np.flatnonzero(np.isfinite(values))
    width = -(-len(rows) // (4 * BOX[0]))
    stretches = np.pad(rows, (0, -len(rows) % width), "edge").reshape(-1, width)
    places = np.stack([values[stretches].argmin(axis=1), values[stretches].argmax(axis=1)], axis=1)
    return np.unique(np.take_along_axis(stretches, places, axis=1))
