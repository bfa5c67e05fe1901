"""Pictures of the speed, the pressure and the vorticity over sections of the flow."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from hho_mpi.arrays import Floats
from hho_mpi.mesh.vectors import dot, unit
from hho_mpi.pictures.drawing.figures import (
    COLUMN_GAP,
    LOWEST_BESIDE,
    ROW_GAP,
    Panel,
    add_colour_bar,
    add_image,
    in_pixels,
    new_figure,
)
from hho_mpi.pictures.drawing.raster import behind_thin_walls, enclosed, known, spread
from hho_mpi.pictures.drawing.scales import Scale, pressure_scale, size_scale, vorticity_scale
from hho_mpi.pictures.drawing.streamlines import add_streamlines
from hho_mpi.pictures.picture import Picture
from hho_mpi.pictures.views.plane import Plane, axis_of, written
from hho_mpi.pictures.views.sampled_flow import SampledFlow, Sizes
from hho_mpi.pictures.views.sections import Section
from hho_mpi.pictures.views.windows import Window

SOLID = (232, 232, 232, 255)
WIDEST_ROW = 1500  # pixels: of the boxes of cross-sections, with their gaps
BAR_ROOM = 120  # pixels between maps, for a colour bar below each
BADGE = 20  # pixels from a section's end to its letter
FAINTEST = 0.05  # of the main picture's range: a cross-section's scale is no narrower


@dataclass(frozen=True)
class MappedField:
    label: str
    scale: Callable[[Floats, Sizes, float], Scale]  # of its values, and no narrower than a range


# By their names among the scalars of a section, which are also those of their files.
FIELDS = {
    "speed": MappedField("speed", lambda values, sizes, _: size_scale(values, sizes.speed)),
    "pressure": MappedField(
        "pressure",
        lambda values, sizes, narrowest: pressure_scale(values, sizes.pressure, narrowest),
    ),
    "vorticity": MappedField(
        "vorticity, anticlockwise",
        lambda values, sizes, narrowest: vorticity_scale(values, sizes.vorticity, narrowest),
    ),
}


def map_pictures(flow: SampledFlow) -> list[Picture]:
    main, crossings, sizes = flow.main, flow.crossings, flow.sizes
    marked = [section.window for section in crossings]
    has_flow_within = any(section.share_within(sizes.speed) for section in crossings)
    pictures = []
    for name in main.scalars:
        pictures.append(Picture(name, partial(_draw_maps, main, [name], sizes, marked)))
        is_noise = name in ("pressure", "vorticity") and not has_flow_within
        if crossings and not is_noise:
            narrowest = FAINTEST * np.ptp(_scale([main], name, sizes).levels)
            draw = partial(_draw_crossings, crossings, name, sizes, narrowest)
            pictures.append(Picture(f"sections_{name}", draw))
    for name, section in flow.views.items():
        draw = partial(_draw_maps, section, list(section.scalars), sizes, [])
        pictures.append(Picture(f"view_{name}", draw))
    return pictures


def _draw_maps(section: Section, names: list[str], sizes: Sizes, marked: list[Window]) -> Figure:
    """Some fields of one section, one below the other. The speed has the other windows marked."""
    window = section.window
    has_fluid = np.isfinite(section.speed).any()
    panel = Panel(window.size, window.title + ("" if has_fluid else " (there is no fluid here)"))
    row_gap = ROW_GAP + (BAR_ROOM if window.size[1] < LOWEST_BESIDE else 0)
    figure, panels = new_figure([[panel]] * len(names), row_gap)
    for axes, name in zip(panels, names, strict=True):
        scale = _scale([section], name, sizes)
        _show(axes, section, name, scale, sizes)
        add_colour_bar(figure, [axes], scale, FIELDS[name].label)
        if name == "speed":
            for letter, other in zip(ascii_uppercase, marked, strict=False):
                _mark(axes, window, other, letter)
    return figure


def _draw_crossings(sections: list[Section], name: str, sizes: Sizes, narrowest: float) -> Figure:
    rows, width = list[list[Panel]](), np.inf
    for letter, section in zip(ascii_uppercase, sections, strict=False):
        title, share = f"{letter}: {section.window.title}", section.share_within(sizes.speed)
        if name == "speed" and 0 < share < 0.9:
            title += f", {100 * share:.2g}% in the plane"
        panel = Panel(section.window.size, title)
        width += panel.size[0] + COLUMN_GAP
        if width > WIDEST_ROW:
            rows.append([])
            width = panel.size[0] + COLUMN_GAP
        rows[-1].append(panel)
    figure, panels = new_figure(rows)
    scale = _scale(sections, name, sizes, narrowest)
    for axes, section in zip(panels, sections, strict=True):
        _show(axes, section, name, scale, sizes)
    label = "pressure, less each section's mean" if name == "pressure" else FIELDS[name].label
    add_colour_bar(figure, panels, scale, label)
    return figure


def _scale(sections: list[Section], name: str, sizes: Sizes, narrowest: float = 0) -> Scale:
    values = known([section.scalars[name] for section in sections])
    return FIELDS[name].scale(values, sizes, narrowest)


def _show(axes: Axes, section: Section, name: str, scale: Scale, sizes: Sizes) -> None:
    """Colour a little beyond the fluid, then cut along the true boundary."""
    window = section.window
    xlim, xlabel = _axis(window.plane, 0, window.limits[:, 0])
    ylim, ylabel = _axis(window.plane, 1, window.limits[:, 1])
    axes.set(xlim=xlim, xlabel=xlabel, ylim=ylim, ylabel=ylabel)
    outline = window.shares(window.outline) * window.size
    heights = _enlarged(spread(spread(scale.heights(section.scalars[name]))), window.size)
    image = scale.coloured(heights)
    image[~enclosed(outline, window.size) | np.isnan(heights)] = SOLID
    add_image(axes, image)
    if name == "speed" and section.share_within(sizes.speed):
        width, height = window.size / np.ptp(window.limits, axis=0)
        on_paper = width * section.velocity.real + 1j * height * section.velocity.imag
        on_paper[behind_thin_walls(window.outline_in_samples, window.counts)] = np.nan
        add_streamlines(axes, np.array([(0, 0), window.size]), on_paper)
    breaks = np.full((len(outline), 1, 2), np.nan)
    x, y = np.concatenate([outline, breaks], axis=1).reshape(-1, 2).T
    axes.plot(x, y, color="black", linewidth=0.7, transform=in_pixels(axes), snap=False)


def _axis(plane: Plane, side: int, limits: Floats) -> tuple[Floats, str]:
    """Its limits and label: the mesh's own coordinate, or else the distance from the origin."""
    direction = plane.directions[side]
    if (axis := axis_of(direction)) is None:
        return limits, f"along {written(direction, 10)}"
    return plane.origin[axis] + limits * direction[axis], "xyz"[axis]


def _enlarged(field: Floats, size: tuple[int, int]) -> Floats:
    """Bilinearly, with the outermost samples on the edges."""
    rows, columns = field.shape
    image = Image.fromarray(field.astype(np.float32))
    centres = 0.5, 0.5, columns - 0.5, rows - 0.5
    return np.asarray(image.resize(size, Image.Resampling.BILINEAR, centres))


def _mark(axes: Axes, window: Window, other: Window, letter: str) -> None:
    """Where another window crosses this one, or else its shadow, with its letter at one end."""
    side = int(np.argmin(abs(dot(other.plane.directions, window.plane.normal))))
    ends = np.tile(other.limits.mean(axis=0), (2, 1))
    ends[:, side] = other.limits[:, side]
    shares = window.shares(window.plane.flat(other.plane.solid(ends)))
    start, end = shares.clip(0, 1) * window.size
    transform = in_pixels(axes)
    x, y = np.transpose([start, end])
    axes.plot(x, y, color="black", linewidth=0.5, dashes=(8, 7), transform=transform)
    x, y = (end + BADGE * unit(end - start)).clip(BADGE, np.subtract(window.size, BADGE))
    axes.plot(x, y, "o", color="white", markersize=12, transform=transform)
    axes.text(x, y, letter, size=8, ha="center", va="center_baseline", transform=transform)
