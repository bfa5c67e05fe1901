"""Drawing sections of the flow as filled contours."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.contour import QuadContourSet
from matplotlib.figure import Figure
from matplotlib.path import Path as Shape

from hho_mpi.arrays import Floats
from hho_mpi.mesh.vectors import unit
from hho_mpi.results.plots.layout import arrange
from hho_mpi.results.plots.scales import Scale, pressure_scale, speed_scale, vorticity_scale
from hho_mpi.results.plots.sections import Plane, Section
from hho_mpi.results.plots.streamlines import streamlines
from hho_mpi.results.plots.style import save, styled

OUTLINE: dict[str, Any] = {"color": "black", "lw": 0.7, "capstyle": "round", "snap": False}
# Without its palest yellow, on which white streamlines vanish.
SPEED_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 128)))
STREAMLINES = {2: 26, 3: 16}  # across a square section


@styled()
def draw_maps(sections: list[Section], directory: Path) -> None:
    speeds = [np.linalg.norm(section.velocity, axis=0) for section in sections]
    fastest, length = _known(speeds).max(), np.ptp(sections[0].plane.bounds, axis=0).max()
    figure = _map(sections, speeds, speed_scale(_known(speeds)), SPEED_COLOURS, "speed")
    for axes, section in zip(figure.axes, sections, strict=False):
        _add_streamlines(axes, section, fastest)
    save(figure, directory / "speed.png")

    pressures = [section.pressure for section in sections]
    scale = pressure_scale(_known(pressures), fastest**2)
    save(_map(sections, pressures, scale, "RdYlBu_r", "pressure"), directory / "pressure.png")

    vorticities = [section.vorticity for section in sections]
    scale = vorticity_scale([_known([field]) for field in vorticities], fastest / length)
    label = "vorticity" if len(sections) == 1 else "vorticity normal to the plane"
    save(_map(sections, vorticities, scale, "RdBu_r", label), directory / "vorticity.png")


def _known(fields: list[Floats]) -> Floats:
    """All finite samples, or a zero if there is none."""
    values = np.concatenate([field[np.isfinite(field)] for field in fields])
    return values if len(values) else np.zeros(1)


def _map(
    sections: list[Section], fields: list[Floats], scale: Scale, colours: Colormap | str, label: str
) -> Figure:
    layout = arrange([section.plane.aspect for section in sections])
    for axes, section, field in zip(layout.panels, sections, fields, strict=True):
        bands = _add_bands(axes, section, field, scale, colours)
        axes.add_collection(LineCollection(list(section.outline), zorder=3, **OUTLINE))
        _frame(axes, section.plane)
    bar = layout.figure.colorbar(
        bands, layout.bar, label=label, orientation=layout.orientation, spacing="proportional"
    )
    bar.set_ticks(scale.ticks.tolist())
    return layout.figure


def _frame(axes: Axes, plane: Plane) -> None:
    across, up = ("xyz"[axis] for axis in plane.axes)
    axes.set(xlim=plane.limits[0], ylim=plane.limits[1], xlabel=across, ylabel=up)
    axes.grid(False)
    notes = [f"{'xyz'[plane.normal]} = {plane.level:.4g}"] if plane.bounds.shape[1] == 3 else []
    notes += ["not to scale"] if plane.aspect != plane.true_aspect else []
    axes.set_title(", ".join(notes), loc="right", y=1, fontsize=8)


def _add_bands(
    axes: Axes, section: Section, field: Floats, scale: Scale, colours: Colormap | str
) -> QuadContourSet:
    """Colour a little beyond the fluid, then cut along the true boundary."""
    values = scale.clipped(_widened(_widened(field)))
    bands = axes.contourf(
        *section.plane.lines, values, levels=scale.levels, cmap=colours, extend=scale.extend
    )
    fluid = _enclosed(section.outline)
    for collection in axes.collections:
        collection.set_clip_path(fluid, axes.transData)
    return bands


def _widened(field: Floats) -> Floats:
    """Give the missing samples next to known ones the mean of those."""
    padded = np.pad(field, 1, constant_values=np.nan)
    around = np.array([padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]])
    counts = np.isfinite(around).sum(axis=0)
    means = np.nansum(around, axis=0) / np.where(counts, counts, np.nan)
    return np.where(np.isfinite(field), field, means)


def _enclosed(outline: Floats) -> Shape:
    """Signed triangles from one point to each segment, which cancel outside the outline."""
    apexes = np.broadcast_to(outline[:1, :1], (len(outline), 1, 2))
    return Shape.make_compound_path_from_polys(np.concatenate([apexes, outline], axis=1))


def _add_streamlines(axes: Axes, section: Section, fastest: float) -> None:
    """Those of the velocity within the plane, unless that is only round-off."""
    plane = section.plane
    across, up = section.velocity[list(plane.axes)]
    if abs(_known([across, up])).max() <= 1e-6 * fastest:
        return
    spacings = np.array([line[1] - line[0] for line in plane.lines])
    on_grid = across / spacings[0] + 1j * up / spacings[1]
    count = STREAMLINES[plane.bounds.shape[1]] * max(plane.aspect, 1 / plane.aspect) ** 0.2
    lines = [
        plane.limits[:, 0] + spacings * np.column_stack([line.real, line.imag])
        for line in streamlines(on_grid, count)
    ]
    if lines:
        axes.add_collection(LineCollection(lines, colors="white", linewidths=0.45))
        _add_arrows(axes, lines)


def _add_arrows(axes: Axes, lines: list[Floats]) -> None:
    """One on each longer line, at a varying share of its length so that they do not line up."""
    longest = max(map(len, lines))
    lines = [line for line in lines if len(line) > longest / 8]
    shares = 0.2 + 0.6 * (0.618 * np.arange(len(lines)) % 1)
    segments = [line[int(at * len(line)) :][:2] for line, at in zip(lines, shares, strict=True)]
    starts, ends = np.array(segments).swapaxes(0, 1)
    directions = unit(axes.transData.transform(ends) - axes.transData.transform(starts))
    head: dict[str, Any] = {
        "headwidth": 3.5,
        "headlength": 5,
        "headaxislength": 4,
        "pivot": "middle",
    }
    axes.quiver(
        *starts.T, *directions.T, color="white", units="inches", scale=17, width=0.012, **head
    )
