"""Figures whose axes have given sizes, with their legends and colour bars. Lengths are pixels."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, Transform

from hho_mpi.pictures.drawing.raster import Pixels
from hho_mpi.pictures.drawing.scales import Scale
from hho_mpi.pictures.drawing.style import DPI, POINT
from hho_mpi.pictures.drawing.text import shortened, text_width

MARGIN = 230  # round all the panels, for labels and a colour bar. What stays blank is cropped
COLUMN_GAP, ROW_GAP = 190, 152
TITLE_GAP, TITLE_HEIGHT, LONGEST_TITLE = 18, 40, 1200
TICK_SPACINGS = {"x": 100, "y": 60}  # at least
BAR_WIDTH, BAR_POINT, LONGEST_BAR = 26, 30, 900
BAR_BESIDE, BAR_BELOW = 44, 108  # from the panels
LOWEST_BESIDE = 450  # lower panels have their colour bar below them


@dataclass(frozen=True)
class Panel:
    size: tuple[int, int]  # of the box within its axes
    title: str = ""
    headroom: int = 0  # between the box and its title


def new_figure(rows: list[list[Panel]], row_gap: int = ROW_GAP) -> tuple[Figure, list[Axes]]:
    """With the axes of each panel, in the order of reading."""
    corners, width, depth = [], 0, MARGIN  # the lower left corners, measured from the top left
    for row in rows:
        left = MARGIN
        depth += max(panel.size[1] + panel.headroom for panel in row)
        for panel in row:
            corners.append((left, depth))
            left += _width(panel)
        width = max(width, left + MARGIN)
        depth += row_gap
    height = depth - row_gap + MARGIN
    figure = Figure(figsize=((width + 0.5) / DPI, (height + 0.5) / DPI))  # the canvas rounds down
    FigureCanvasAgg(figure)
    panels = [panel for row in rows for panel in row]
    for panel, (left, depth) in zip(panels, corners, strict=True):
        axes = _add_axes(figure, Bbox.from_bounds(left, height - depth, *panel.size))
        axes.xaxis.set_major_locator(_round_numbers(panel.size[0], "x"))
        axes.yaxis.set_major_locator(_round_numbers(panel.size[1], "y"))
        _set_title(axes, shortened(panel.title, LONGEST_TITLE), panel.headroom)
    return figure, figure.axes


def _width(panel: Panel) -> int:
    """With the gap after it, over which its title may hang."""
    title = text_width(shortened(panel.title, LONGEST_TITLE))
    return max(panel.size[0] + COLUMN_GAP, int(title) + BAR_BESIDE)


def in_pixels(axes: Axes) -> Transform:
    """For points that are measured from the lower left corner of the box."""
    return Affine2D().scale(1 / axes.bbox.width, 1 / axes.bbox.height) + axes.transAxes


def add_image(axes: Axes, image: Pixels) -> None:
    """Fill the box, pixel for pixel. The image's first row is its lowest."""
    limits = axes.get_xlim(), axes.get_ylim()
    axes.imshow(
        image,
        origin="lower",
        extent=(0, 1, 0, 1),
        transform=axes.transAxes,
        aspect="auto",
        interpolation="nearest",
    )
    axes.set(xlim=limits[0], ylim=limits[1])
    axes.grid(False)


def add_legend(axes: Axes, headroom: int = 0) -> None:
    """Of any curves with labels, in a row above the box, where it hides nothing."""
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return
    legend = axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1 + headroom / axes.bbox.height),
        ncols=len(labels),
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
        frameon=False,
    )
    title = axes.get_title("left")
    if text_width(title) + legend.get_window_extent().width > axes.bbox.width:
        _set_title(axes, title, headroom + TITLE_HEIGHT)


def add_colour_bar(figure: Figure, panels: list[Axes], scale: Scale, label: str) -> None:
    """Beside or below the panels that use the scale. A pointed end means that values pass it."""
    box = Bbox.union([axes.bbox for axes in panels])
    is_beside = box.height >= LOWEST_BESIDE
    length = min(box.height if is_beside else box.width, LONGEST_BAR)
    if is_beside:
        title_ends = [axes.bbox.x0 + text_width(axes.get_title("left")) for axes in panels[1:]]
        left, bottom = max([box.x1, *title_ends]) + BAR_BESIDE, box.y0 + (box.height - length) / 2
        place = Bbox.from_bounds(left, bottom, BAR_WIDTH, length)
    else:
        left, bottom = box.x0 + (box.width - length) / 2, box.y0 - BAR_BELOW - BAR_WIDTH
        place = Bbox.from_bounds(left, bottom, length, BAR_WIDTH)
    bands = BoundaryNorm(np.maximum(scale.levels, scale.least), len(scale.colours))
    bar = figure.colorbar(
        ScalarMappable(bands, ListedColormap(scale.colours / 255)),
        cax=_add_axes(figure, place),
        orientation="vertical" if is_beside else "horizontal",
        extend=[["neither", "max"], ["min", "both"]][scale.below][scale.above],
        extendfrac=BAR_POINT / length,
        spacing="proportional",
        ticks=_round_numbers(length, "y" if is_beside else "x"),
        label=label,
    )
    bar.minorticks_off()


def _add_axes(figure: Figure, box: Bbox) -> Axes:
    return figure.add_axes(box.transformed(figure.transFigure.inverted()).bounds)


def _set_title(axes: Axes, title: str, headroom: int) -> None:
    axes.set_title(title, loc="left", y=1, pad=(TITLE_GAP + headroom) / POINT)


def _round_numbers(length: float, side: str) -> MaxNLocator:
    return MaxNLocator(max(int(length) // TICK_SPACINGS[side], 2), steps=[1, 2, 5, 10])
