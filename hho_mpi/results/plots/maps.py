"""Pictures of the speed, the pressure and the vorticity over sections of the flow."""

from functools import partial
from string import ascii_uppercase

import numpy as np
from PIL import Image

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import dot, unit
from hho_mpi.results.plots.drawing.axis import Axis
from hho_mpi.results.plots.drawing.canvas import arranged
from hho_mpi.results.plots.drawing.chart import Chart
from hho_mpi.results.plots.drawing.colour_bar import with_bar
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.drawing.raster import enclosed, known, spread
from hho_mpi.results.plots.drawing.scales import Scale, pressure_scale, size_scale, vorticity_scale
from hho_mpi.results.plots.drawing.streamlines import add_streamlines
from hho_mpi.results.plots.picture import Picture
from hho_mpi.results.plots.views.plane import axis_of, written
from hho_mpi.results.plots.views.sampled_flow import SampledFlow, Sizes
from hho_mpi.results.plots.views.sections import Section
from hho_mpi.results.plots.views.windows import Window

FIELDS = ("speed", "pressure", "vorticity")
SOLID = (232, 232, 232, 255)
WIDEST_ROW = 1500  # pixels
BADGE = 20  # pixels from a section's end to its letter
FAINTEST = 0.05  # of the main picture's range: a cross-section's scale is no narrower


def map_pictures(flow: SampledFlow) -> list[Picture]:
    main, crossings, sizes = flow.main, flow.crossings, flow.sizes
    marked = [section.window for section in crossings]
    pictures = [Picture(name, partial(_draw_map, main, name, sizes, marked)) for name in FIELDS]
    # With no flow in their planes, their pressure and vorticity would be noise alone.
    has_more = any(section.share_within(sizes.speed) for section in crossings)
    names = FIELDS if has_more else ("speed",)
    for name in names if crossings else ():
        draw = partial(_draw_crossings, crossings, name, sizes, _scale([main], name, sizes))
        pictures.append(Picture(f"sections_{name}", draw))
    for name, section in flow.views.items():
        pictures.append(Picture(f"view_{name}", partial(_draw_view, section, sizes)))
    return pictures


def _draw_map(section: Section, name: str, sizes: Sizes, marked: list[Window]) -> Pixels:
    scale = _scale([section], name, sizes)
    chart = _chart(section, name, scale, sizes)
    for letter, window in zip(ascii_uppercase, marked if name == "speed" else [], strict=False):
        _mark(chart, section.window, window, letter)
    has_fluid = np.isfinite(section.speed).any()
    title = section.window.title + ("" if has_fluid else " (there is no fluid here)")
    return with_bar(chart.finish(title), scale, _label(name))


def _draw_view(section: Section, sizes: Sizes) -> Pixels:
    return arranged([[_draw_map(section, name, sizes, [])] for name in FIELDS])


def _draw_crossings(sections: list[Section], name: str, sizes: Sizes, main: Scale) -> Pixels:
    scale, rows = _scale(sections, name, sizes, FAINTEST * np.ptp(main.levels)), [list[Pixels]()]
    for letter, section in zip(ascii_uppercase, sections, strict=False):
        title, share = f"{letter}: {section.window.title}", section.share_within(sizes.speed)
        title += f", {100 * share:.2g}% in the plane" if name == "speed" and 0 < share < 0.9 else ""
        panel = _chart(section, name, scale, sizes).finish(title)
        if rows[-1] and sum(each.shape[1] for each in [*rows[-1], panel]) > WIDEST_ROW:
            rows.append([])
        rows[-1].append(panel)
    label = "pressure, less each section's mean" if name == "pressure" else _label(name)
    return with_bar(arranged(rows), scale, label)


def _label(name: str) -> str:
    return "vorticity, anticlockwise" if name == "vorticity" else name


def _scale(sections: list[Section], name: str, sizes: Sizes, narrowest: float = 0) -> Scale:
    values = known([getattr(section, name) for section in sections])
    if name == "speed":
        return size_scale(values, sizes.speed)
    scale = pressure_scale if name == "pressure" else vorticity_scale
    return scale(values, getattr(sizes, name), narrowest)


def _chart(section: Section, name: str, scale: Scale, sizes: Sizes) -> Chart:
    """Colour a little beyond the fluid, then cut along the true boundary."""
    window = section.window
    across, up = map(_axis, window.plane.directions, window.limits.T)
    chart = Chart(window.size, across, up)
    outline = window.shares(window.outline) * window.size
    heights = _enlarged(spread(spread(scale.heights(getattr(section, name)))), window.size)
    image = scale.coloured(heights)
    _blank(image, ~enclosed(outline, window.size) | np.isnan(heights))
    chart.canvas.paint(chart.box[0], image)
    if name == "speed" and section.share_within(sizes.speed):
        width, height = window.size / np.ptp(window.limits, axis=0)
        on_paper = width * section.velocity.real + 1j * height * section.velocity.imag
        add_streamlines(chart.canvas, chart.box, on_paper)
    chart.canvas.lines(chart.box[0] + outline, "black", 0.7)
    return chart


def _blank(image: Pixels, chosen: Booleans) -> None:
    image.view(np.uint32)[chosen] = np.array(SOLID, np.uint8).view(np.uint32)


def _axis(direction: Floats, limits: Floats) -> Axis:
    if (axis := axis_of(direction)) is None:
        return Axis(limits[0], limits[1], f"along {written(direction, 10)}")
    start, end = limits * direction[axis]
    return Axis(start, end, "xyz"[axis])


def _enlarged(field: Floats, size: tuple[int, int]) -> Floats:
    """Bilinearly, with the outermost samples on the edges."""
    rows, columns = field.shape
    image = Image.fromarray(field.astype(np.float32))
    centres = 0.5, 0.5, columns - 0.5, rows - 0.5
    return np.asarray(image.resize(size, Image.Resampling.BILINEAR, centres))


def _mark(chart: Chart, window: Window, other: Window, letter: str) -> None:
    """Where another window crosses this one, or else its shadow, with its letter at one end."""
    side = int(np.argmin(abs(dot(other.plane.directions, window.plane.normal))))
    ends = np.tile(other.limits.mean(axis=0), (2, 1))
    ends[:, side] = other.limits[:, side]
    shares = window.shares(window.plane.flat(other.plane.solid(ends)))
    start, end = chart.box[0] + shares.clip(0, 1) * window.size
    chart.canvas.lines([np.array([start, end])], "black", 0.5, is_dashed=True)
    place = (end + BADGE * unit(end - start)).clip(chart.box[0] + BADGE, chart.box[1] - BADGE)
    chart.canvas.markers(place[None], "dot", "white", 12)
    chart.canvas.text(place, letter)
