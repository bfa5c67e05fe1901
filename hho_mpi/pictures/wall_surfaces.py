"""The pressure and the shear stress on the walls of a 3D flow, seen from two sides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.figures.walls import Walls
from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.mesh.vectors import cross, dot, norm, unit
from hho_mpi.pictures.drawing.figures import (
    Panel,
    add_colour_bar,
    add_image,
    in_pixels,
    new_figure,
)
from hho_mpi.pictures.drawing.raster import known
from hho_mpi.pictures.drawing.scales import NOISE, Scale, pressure_scale, size_scale
from hho_mpi.pictures.drawing.scene import Scene
from hho_mpi.pictures.drawing.streamlines import add_streamlines
from hho_mpi.pictures.picture import Picture
from hho_mpi.pictures.views.plane import Plane
from hho_mpi.pictures.views.sampled_flow import SampledFlow

EYE = np.array([-0.5, 0.4, 1])  # along the main picture's across and up, and its normal
FLAT = 1e-3  # the slope of a wall that is flat but for round-off
ROUND = 0.7  # walls with this share of their area rounded are a pipe's
WIDE = 1.8  # views whose width over their height is greater go one below the other
ROOM, WIDE_ROOM = (620, 760), (1100, 480)  # pixels: the most for a view
ARM = 50  # pixels: of the axes that are drawn beside a view
COARSENING = 4  # pixels between the samples that the lines of shear follow
PEAKS = 0.01  # of what shows: the shear there, as in sharp corners, may pass the scale


@dataclass(frozen=True)
class Surface:
    points: Floats  # (point, axis)
    triangles: Integers  # (triangle, corner): anticlockwise from the fluid
    is_two_sided: bool  # else a wall shows only from the fluid, so that near ones hide nothing


@dataclass(frozen=True)
class WallField:
    label: str
    values: Floats  # (point,)
    scale: Callable[[Floats], Scale]  # from the values that show
    directions: Floats | None = None  # (point, axis): for lines to follow


def _wall_fields(flow: SampledFlow, walls: Walls) -> dict[str, WallField]:
    """By the ends of their files' names."""
    natural, shear = flow.sizes.pressure, norm(walls.shear_stress)
    moves = flow.main.share_within(flow.sizes.speed) > 0
    on_walls = walls.facets[np.isin(walls.facet_boundaries, flow.solid)]
    has_lines = moves and shear[on_walls].max() > NOISE * natural
    return {
        "pressure": WallField("pressure", walls.pressure, partial(pressure_scale, natural=natural)),
        "shear": WallField(
            "shear stress",
            shear,
            partial(size_scale, natural=natural, peaks=PEAKS),
            walls.shear_stress if has_lines else None,
        ),
    }


def wall_surfaces(flow: SampledFlow, walls: Walls) -> list[Picture]:
    chosen = np.isin(walls.facet_boundaries, flow.solid)
    if flow.focus is not None:
        chosen &= flow.focus.holds(walls.points)[walls.facets].any(axis=1)
    if not chosen.any():
        return []
    facets, owners = walls.facets[chosen], walls.facet_boundaries[chosen]
    of_body = _volumes(walls.points, facets, owners)[owners] < 0
    is_pipe = not of_body.any() and _is_rounded(flow.whole, flow.solid)
    surfaces = {"walls": Surface(walls.points, facets[:, ::-1], is_pipe or of_body.all())}
    if of_body.any() and not of_body.all():
        surfaces["bodies"] = Surface(walls.points, facets[of_body, ::-1], True)
    eye, fields = _eye(flow.main.window.plane), _wall_fields(flow, walls)
    return [
        Picture(f"{stem}_{name}", partial(_draw, surface, eye, field))
        for stem, surface in surfaces.items()
        for name, field in fields.items()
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
    areas = face_geometry(whole.mesh).areas[faces]
    return bool(np.average(whole.rounded[faces], weights=areas) > ROUND)


def _draw(surface: Surface, eye: Floats, field: WallField) -> Figure:
    scenes = _scenes(surface, eye)
    images = [scene.image(field.values[surface.triangles]) for scene in scenes]
    scale = field.scale(known(images))
    titles = "" if surface.is_two_sided else "the near walls are cut away", "from the opposite side"
    panels = [Panel(scene.size, title) for scene, title in zip(scenes, titles, strict=False)]
    width, height = scenes[0].size
    rows = [[panel] for panel in panels] if width > WIDE * height else [panels]
    figure, views = new_figure(rows, row_gap=80)
    for axes, scene, image in zip(views, scenes, images, strict=True):
        axes.set_axis_off()
        add_image(axes, scene.lit(scale.coloured(scale.heights(image))))
        _add_arms(axes, scene)
        if field.directions is not None:
            _add_lines(axes, scene, field.directions[surface.triangles])
    add_colour_bar(figure, views, scale, field.label)
    return figure


def _scenes(surface: Surface, eye: Floats) -> list[Scene]:
    """From opposite sides, so that the two show all of the walls. One may have nothing to show."""
    corners = surface.points[surface.triangles]
    width, height = np.ptp(corners @ eye[:2].T, axis=(0, 1))
    room = WIDE_ROOM if width > WIDE * height else ROOM
    sides = eye, eye * [[-1], [1], [-1]]
    scenes = [Scene(corners, side, room, surface.is_two_sided) for side in sides]
    return [scene for scene in scenes if scene.covered.any()]


def _add_arms(axes: Axes, scene: Scene) -> None:
    """The directions of x, y and z, on the left of a view."""
    origin, transform = np.array([-ARM - 30, ARM + 30]), in_pixels(axes)
    for name, arm in zip("xyz", ARM * scene.axes[:2].T, strict=True):
        x, y = np.transpose([origin, origin + arm])
        axes.plot(x, y, color="black", linewidth=0.6, transform=transform, clip_on=False)
        x, y = origin + arm + 14 * unit(arm)
        axes.text(x, y, name, size=8, ha="center", va="center", transform=transform)


def _add_lines(axes: Axes, scene: Scene, vectors: Floats) -> None:
    """Along vectors (triangle, corner, axis), up to the edges of what shows."""
    across, up = (scene.image(vectors @ axis) for axis in scene.axes[:2])
    rows, columns = (side // COARSENING for side in across.shape)
    if min(rows, columns) < 2:
        return
    fine = np.where(scene.edges, np.nan, across + 1j * up)
    fine = fine[: rows * COARSENING, : columns * COARSENING]
    coarse = fine.reshape(rows, COARSENING, columns, COARSENING).mean(axis=(1, 3))
    box = COARSENING * np.array([[0.5, 0.5], [columns - 0.5, rows - 0.5]])
    add_streamlines(axes, box, coarse)
