"""Pictures of series.csv: energy, forces and probes against time."""

import re
from collections import defaultdict
from functools import partial

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged
from hho_mpi.results.plots.drawing.chart import COLOURS, Chart, Look
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.picture import Picture
from hho_mpi.results.series import Series

BOX = 1060, 220  # pixels
SKIPPED = 0.02  # of the time: a sudden start may leave the scale, so as not to flatten the rest
ROUND_OFF = 1e-11  # of the largest of its kind: a component below this is drawn as zero
WHOLE_FLOW = ("kinetic_energy", "dissipation", "time_step")

Panels = dict[str, dict[str, Floats]]  # each chart's curves, by their labels


def series_pictures(series: Series) -> list[Picture]:
    """One of the whole flow, and one for each boundary and each probe."""
    table = series.table
    if not len(table):
        return []
    groups: dict[tuple[str, str], Panels] = defaultdict(lambda: defaultdict(dict))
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
    return [
        Picture(kind + name, partial(_draw, name, table[:, 1], _without_round_off(panels)))
        for (kind, name), panels in groups.items()
    ]


def _without_round_off(panels: Panels) -> Panels:
    """A vector's components have their own charts, which would magnify one that is only noise."""
    components = [label for label in panels if label in tuple("uvw") or label.startswith("force")]
    sizes = {label: np.nanmax(np.abs(list(panels[label].values()))) for label in components}
    noise = [label for label, size in sizes.items() if size < ROUND_OFF * max(sizes.values())]
    zeros = {label: {name: 0 * line for name, line in panels[label].items()} for label in noise}
    return {**panels, **zeros}


def _draw(title: str, times: Floats, panels: Panels) -> Pixels:
    across, shown = Axis(0, times[-1], "time"), times >= SKIPPED * times[-1]
    marker, rows = "dot" if len(times) < 30 else "", list[list[Pixels]]()
    for label, curves in panels.items():
        up = Axis.around(np.array(list(curves.values()))[:, shown], label)
        chart, span = Chart(BOX, across, up), up.end - up.start
        chart.grid(0, 1)
        for (name, values), colour in zip(curves.items(), COLOURS, strict=False):
            kept = _outline(values)
            near = np.clip(values[kept], up.start - 10 * span, up.end + 10 * span)
            chart.plot(times[kept], near, Look(colour, marker=marker), "" if rows else name)
        rows.append([chart.finish("" if rows else title)])
    return arranged(rows)


def _outline(values: Floats) -> Floats:
    """The rows to draw: of a long series, the least and the greatest in each short stretch."""
    rows = np.flatnonzero(np.isfinite(values))
    width = -(-len(rows) // (4 * BOX[0]))
    stretches = np.pad(rows, (0, -len(rows) % width), "edge").reshape(-1, width)
    places = np.stack([values[stretches].argmin(axis=1), values[stretches].argmax(axis=1)], axis=1)
    return np.unique(np.take_along_axis(stretches, places, axis=1))
