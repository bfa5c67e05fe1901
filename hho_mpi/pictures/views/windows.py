"""The rectangles of planes that the pictures show."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case, Picture
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.vectors import norm
from hho_mpi.pictures.drawing.raster import enclosed, eroded
from hho_mpi.pictures.views.cross_sections import cross_sections
from hho_mpi.pictures.views.cutting import Cut, Cutter
from hho_mpi.pictures.views.focus import Focus, find_focus
from hho_mpi.pictures.views.main_plane import main_plane
from hho_mpi.pictures.views.plane import Plane, axis_of
from hho_mpi.pictures.views.survey import Survey, first_best

# All in pixels: the most across and up, the most in all, and by dimension those between samples.
MAIN_ROOM, SECTION_ROOM, WIDE_ROOM = (1200, 1100), (540, 500), (1100, 620)
MOST_PIXELS = 700_000
SPACINGS = {2: 3.3, 3: 4.5}
# A window whose width over its height is beyond these is stretched, to a shape well within them.
TALLEST, WIDEST, STRETCH = 1 / 6, 12, 1.5
WIDE = 1.5  # a cross-section whose width over its height is greater has a row to itself
RIM = 0.85  # of its box's rim: a domain whose outline runs along this much is a rectangle
PADDING = 0.025  # of a window's lesser side, round a domain that is no rectangle
TRIALS = 128  # points across and up a window, among which one in the fluid is sought


@dataclass(frozen=True)
class Window:
    plane: Plane
    limits: Floats  # (lower and upper, across and up)
    outline: Floats  # (segment, end, across and up): the fluid is on the same side of each
    size: tuple[int, int]  # in pixels
    title: str

    @property
    def counts(self) -> tuple[int, int]:
        """Of the columns and the rows of samples."""
        columns, rows = (int(side / SPACINGS[len(self.plane.origin)]) for side in self.size)
        return columns, rows

    def points(self) -> Floats:
        """The samples (row, column, axis)."""
        lines = map(np.linspace, *self.limits, self.counts)
        return self.plane.solid(np.stack(np.meshgrid(*lines), axis=-1))

    @property
    def outline_in_samples(self) -> Floats:
        """As if each sample were a pixel."""
        return self.shares(self.outline) * np.subtract(self.counts, 1) + 0.5

    def shares(self, points: Floats) -> Floats:
        """Of the way across and up, of points (..., across and up)."""
        return (points - self.limits[0]) / np.ptp(self.limits, axis=0)


@dataclass(frozen=True)
class Choice:
    focus: Focus | None
    main: Window
    crossings: list[Window]  # none in 2D
    views: list[Window]  # of the case's pictures


def choose(case: Case, domain: Domain, cells: Survey) -> Choice:
    """On rank 0."""
    whole = domain.whole
    assert whole is not None
    cutter, focus = Cutter(whole.mesh), find_focus(cells, np.array(domain.statistics.bounds))
    plane, sections = Plane(np.zeros(2), np.eye(2)), []
    if whole.mesh.dimension == 3:
        is_slip = np.array([each.slides for each in case.boundaries] + [False])
        plane = main_plane(cutter, cells, focus, np.flatnonzero(is_slip[whole.face_boundaries]))
        sections = _crossings(cutter, cells, focus, plane)
    cut = cutter.cut(plane)
    main = _window(plane, cut, _framed(cutter, cut, focus), MAIN_ROOM)
    return Choice(focus, main, sections, [_view(cutter, each, plane) for each in case.pictures])


def _crossings(cutter: Cutter, cells: Survey, focus: Focus | None, main: Plane) -> list[Window]:
    windows = []
    for section in cross_sections(cutter, cells, focus, main):
        cut = cutter.cut(section.plane, section.cells)
        if len(cut.outline):
            limits = _framed(cutter, cut, focus)
            width, height = limits[1] - limits[0]
            room = WIDE_ROOM if width > WIDE * height else SECTION_ROOM
            windows.append(_window(section.plane, cut, limits, room))
    return windows


def _view(cutter: Cutter, picture: Picture, main: Plane) -> Window:
    """A box is cut through its middle, facing much as the main plane does."""
    corners, plane = np.array([picture.lower, picture.upper], float), main
    if corners.shape[1] == 3:
        is_flat = corners[0] == corners[1]
        axis = first_best(is_flat * 1.0 if is_flat.any() else abs(main.normal))
        plane = Plane.facing(corners.mean(axis=0), axis)
    return _window(plane, cutter.cut(plane), plane.flat(corners), WIDE_ROOM, picture.name)


def _framed(cutter: Cutter, cut: Cut, focus: Focus | None) -> Floats:
    plane, outline = cut.plane, cut.outline
    points = outline.reshape(-1, 2) if len(outline) else plane.flat(cutter.mesh.points)
    limits = np.array([points.min(axis=0), points.max(axis=0)])
    if focus is not None:
        frame = (focus.frame(plane.directions) - plane.directions @ plane.origin).clip(*limits)
        return frame if (frame[1] > frame[0]).all() else limits
    sides = limits[1] - limits[0]
    is_on_rim = (abs(outline[:, :, None] - limits) < 0.005 * sides).all(axis=1).any(axis=(1, 2))
    is_rectangle = norm(outline[:, 1] - outline[:, 0]) @ is_on_rim > RIM * 2 * sides.sum()
    return limits if is_rectangle else limits + PADDING * sides.min() * np.array([[-1], [1]])


def _window(
    plane: Plane, cut: Cut, limits: Floats, room: tuple[int, int], name: str = ""
) -> Window:
    cut_plane, outline = cut.plane, cut.outline
    if len(plane.origin) == 3 and axis_of(plane.normal) is None:  # the title gives its origin
        shift = _nearest_in_fluid(outline, limits)
        plane, cut_plane = plane.moved(shift), cut_plane.moved(shift)
        limits, outline = limits - shift, outline - shift
    width, height = limits[1] - limits[0]
    title = plane.describe(min(max(width, height), cut.depth))
    aspect = width / height
    if not TALLEST <= aspect <= WIDEST:
        aspect = np.clip(aspect, STRETCH * TALLEST, WIDEST / STRETCH)
        title = ", ".join(filter(None, [title, "not to scale"]))
    rows = min(room[1], room[0] / aspect, np.sqrt(MOST_PIXELS / aspect))
    size = round(aspect * rows), round(rows)
    return Window(cut_plane, limits, outline, size, ": ".join(filter(None, [name, title])))


def _nearest_in_fluid(outline: Floats, limits: Floats) -> Floats:
    """The point (across and up) well within an outline that is nearest to the plane's origin.
    The middle of a bend or of a ring is in no fluid."""
    spacing = (limits[1] - limits[0]) / TRIALS
    layers = [enclosed((outline - limits[0]) / spacing, (TRIALS, TRIALS))]
    while layers[-1].any():
        layers.append(eroded(layers[-1]))
    rows, columns = np.nonzero(layers[(len(layers) - 1) // 2])  # half as deep as the deepest
    points = limits[0] + spacing * (np.column_stack([columns, rows]) + 0.5)
    if not len(points) or (abs(points) <= spacing).all(axis=1).any():
        return np.zeros(2)
    return points[first_best(-norm(points))]
