"""The pressure and the shear stress on the walls of a 3D flow, seen from two sides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.vectors import cross, dot, norm, unit
from hho_mpi.results.plots.drawing.axis import NOISE
from hho_mpi.results.plots.drawing.canvas import Canvas, arranged
from hho_mpi.results.plots.drawing.chart import ABOVE, LABEL_SIZE
from hho_mpi.results.plots.drawing.colour_bar import with_bar
from hho_mpi.results.plots.drawing.png import Pixels
from hho_mpi.results.plots.drawing.raster import known
from hho_mpi.results.plots.drawing.scales import Scale, pressure_scale, size_scale
from hho_mpi.results.plots.drawing.scene import ARM, Scene
from hho_mpi.results.plots.drawing.streamlines import add_streamlines
from hho_mpi.results.plots.picture import Picture
from hho_mpi.results.plots.views.plane import Plane
from hho_mpi.results.plots.views.sampled_flow import SampledFlow
from hho_mpi.results.walls import Walls

EYE = np.array([-0.5, 0.4, 1])  # along the main picture's across and up, and its normal
FLAT = 1e-3  # the slope of a wall that is flat but for round-off
ROUND = 0.7  # walls with this share of their area rounded are a pipe's
WIDE = 1.8  # views whose width over their height is greater go one below the other
# All in pixels: the most for a view, where it starts beside its axes, and the room for its title.
ROOM, WIDE_ROOM, CORNER, TITLE = (620, 760), (1100, 480), (2 * ARM + 60, 20), 380
COARSENING = 4  # pixels between the samples that the lines of shear follow
PEAKS = 0.01  # of what shows: the shear there, as in sharp corners, may pass the scale


@dataclass(frozen=True)
class Surface:
    points: Floats  # (point, axis)
    pressure: Floats  # (point,)
    shear_stress: Floats  # (point, axis)
    triangles: Integers  # (triangle, corner): anticlockwise from the fluid
    is_two_sided: bool  # else a wall shows only from the fluid, so that near ones hide nothing


def wall_surfaces(flow: SampledFlow, walls: Walls) -> list[Picture]:
    chosen = np.isin(walls.facet_boundaries, flow.solid)
    if flow.focus is not None:
        chosen &= flow.focus.holds(walls.points)[walls.facets].any(axis=1)
    if not chosen.any():
        return []
    facets, owners = walls.facets[chosen], walls.facet_boundaries[chosen]
    of_body = _volumes(walls.points, facets, owners)[owners] < 0
    is_pipe = not of_body.any() and _is_rounded(flow.whole, flow.solid)
    fields = walls.points, walls.pressure, walls.shear_stress
    surfaces = {"walls": Surface(*fields, facets[:, ::-1], is_pipe or of_body.all())}
    if of_body.any() and not of_body.all():
        surfaces["bodies"] = Surface(*fields, facets[of_body, ::-1], True)
    axes, moves = _eye(flow.main.window.plane), flow.main.share_within(flow.sizes.speed) > 0
    drawers: dict[str, Callable[..., Pixels]] = {
        "pressure": _draw_pressure,
        "shear": partial(_draw_shear, moves=moves),
    }
    return [
        Picture(f"{stem}_{name}", partial(draw, surface, axes, flow.sizes.pressure))
        for stem, surface in surfaces.items()
        for name, draw in drawers.items()
    ]


def _eye(plane: Plane) -> Floats:
    """(across, up and towards the eye, axis)."""
    towards = unit(EYE @ np.vstack([plane.directions, plane.normal]))
    across = unit(cross(plane.directions[1], towards))
    return np.array([across, cross(towards, across), towards])


def _volumes(points: Floats, facets: Integers, owners: Integers) -> Floats:
    """(boundary,): within each, from its centre. A body's is negative, and a flat wall's is not."""
    first, second, third = points[facets.T]
    areas = cross(second - first, third - first)
    sums = np.transpose([np.bincount(owners, column) for column in first.T])
    arms = first - sums[owners] / np.bincount(owners)[owners, None]
    return np.bincount(owners, dot(arms, areas) + FLAT * norm(arms) * norm(areas)) / 6


def _is_rounded(whole: WholeMesh, solid: list[int]) -> bool:
    faces = np.flatnonzero(np.isin(whole.face_boundaries, solid))
    areas = loop_geometry(whole.mesh.points, whole.mesh.face_vertices.take(faces)).areas
    return bool(np.average(whole.rounded[faces], weights=areas) > ROUND)


def _draw_pressure(surface: Surface, axes: Floats, natural: float) -> Pixels:
    scenes = _scenes(surface, axes)
    images = [scene.image(surface.pressure[surface.triangles]) for scene in scenes]
    scale = pressure_scale(known(images), natural)
    views = [_view(*pair, scale) for pair in zip(scenes, images, strict=True)]
    return with_bar(_sheet(views, scenes, surface), scale, "pressure")


def _draw_shear(surface: Surface, axes: Floats, natural: float, moves: bool) -> Pixels:
    """With lines along it, if the fluid `moves` and the shear is more than round-off."""
    scenes, shear = _scenes(surface, axes), surface.shear_stress[surface.triangles]
    images = [scene.image(norm(shear)) for scene in scenes]
    scale = size_scale(known(images), natural, PEAKS)
    views = [_view(*pair, scale) for pair in zip(scenes, images, strict=True)]
    if moves and known(images).max() > NOISE * natural:
        for view, scene in zip(views, scenes, strict=True):
            _add_lines(view, scene, shear)
    return with_bar(_sheet(views, scenes, surface), scale, "shear stress")


def _scenes(surface: Surface, axes: Floats) -> list[Scene]:
    """From opposite sides, so that the two show all of the walls. One may have nothing to show."""
    corners = surface.points[surface.triangles]
    width, height = np.ptp(corners @ axes[:2].T, axis=(0, 1))
    room = WIDE_ROOM if width > WIDE * height else ROOM
    sides = axes, axes * [[-1], [1], [-1]]
    scenes = [Scene(corners, side, room, surface.is_two_sided) for side in sides]
    return [scene for scene in scenes if scene.covered.any()]


def _view(scene: Scene, image: Floats, scale: Scale) -> Canvas:
    left, bottom = CORNER
    width, height = scene.size
    canvas = Canvas(left + max(width, TITLE) + bottom, bottom + max(height, left) + ABOVE)
    canvas.paint(np.array(CORNER), scene.lit(scale.coloured(scale.heights(image))))
    scene.add_axes(canvas, np.array([left / 2, left / 2 + bottom]))
    return canvas


def _add_lines(view: Canvas, scene: Scene, shear: Floats) -> None:
    """Along the shear (triangle, corner, axis), up to the edges of what shows."""
    across, up = (scene.image(shear @ axis) for axis in scene.axes[:2])
    rows, columns = (side // COARSENING for side in across.shape)
    fine = np.where(scene.edges, np.nan, across + 1j * up)
    fine = fine[: rows * COARSENING, : columns * COARSENING]
    if min(rows, columns) > 1:
        box = CORNER + COARSENING * np.array([[0.5, 0.5], [columns - 0.5, rows - 0.5]])
        add_streamlines(view, box, fine.reshape(rows, COARSENING, columns, -1).mean(axis=(1, 3)))


def _sheet(views: list[Canvas], scenes: list[Scene], surface: Surface) -> Pixels:
    title = "" if surface.is_two_sided else "the near walls are cut away"
    for view, text in zip(views, (title, "from the opposite side"), strict=False):
        view.text((CORNER[0], len(view.pixels) - ABOVE / 2), text, LABEL_SIZE, anchor=0)
    width, height = scenes[0].size
    parts = [view.pixels for view in views]
    return arranged([[part] for part in parts] if width > WIDE * height else [parts])
