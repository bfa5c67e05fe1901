"""The planes of a 3D flow that go with its main one: across a duct, a wake or a closed box."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import cross, dot, norm, unit
from hho_mpi.pictures.views.cutting import Cutter
from hho_mpi.pictures.views.focus import Focus
from hho_mpi.pictures.views.plane import Plane, axis_of, perpendicular, rounded, snapped
from hho_mpi.pictures.views.survey import Survey, first_best

STATIONS = 4  # along a duct
CLUSTERINGS, SQUARINGS = 8, 3  # iterations that place the stations, and that turn a section
EVEN_SHARE = 0.05  # of the mean |u| |curl u|: the helicity with which any cell draws a station
THROUGH = 0.6  # a duct's section carries at least this share of its mean speed
WAKE = (0.35, 0.9)  # shares of the way along what varies


@dataclass(frozen=True)
class CrossSection:
    plane: Plane
    cells: Booleans | None = None  # one connected part of what it cuts


def cross_sections(
    cutter: Cutter, cells: Survey, focus: Focus | None, main: Plane
) -> list[CrossSection]:
    if focus is not None:
        return [CrossSection(plane) for plane in _of_wake(cells, focus, main)]
    if sections := _of_duct(cutter, cells, main):
        return sections
    middle = cells.volumes @ cells.centres / cells.volumes.sum()
    middle = rounded(middle, np.ptp(cutter.mesh.points, axis=0).min() / 100)
    return [CrossSection(_upright(middle, normal, main)) for normal in main.directions]


def _of_wake(cells: Survey, focus: Focus, main: Plane) -> list[Plane]:
    """The other plane along the stream, and some across it."""
    stream = cells.stream(focus.holds(cells.centres), main.directions)
    along = perpendicular(snapped(stream), main.normal)
    directions = np.array([along, perpendicular(cross(main.normal, along), along)])
    (start, low), (end, high) = focus.span(directions)
    places = np.array([[start + share * (end - start), (low + high) / 2] for share in WAKE])
    # Round numbers mean something only along an axis.
    is_axis = [axis_of(direction) is not None for direction in directions]
    places = np.where(is_axis, rounded(places, 5 * (high - low)), places)
    points = Plane(main.origin, directions).solid(places - directions @ main.origin)
    lengthwise = _upright(points[0], directions[1], main)
    return [lengthwise, *(_across(point, along, main) for point in points)]


def _of_duct(cutter: Cutter, cells: Survey, main: Plane) -> list[CrossSection]:
    """From upstream to downstream, which is the way that the pressure falls."""
    found: list[CrossSection] = []
    pressures, taken = [], np.zeros(len(cells.volumes), bool)
    for point, direction in _stations(cells):
        section = _squared(cutter, cells, point, direction, main)
        if section is None:
            continue
        assert section.cells is not None
        weights = cells.volumes * section.cells
        flux = -dot(weights @ cells.velocity, section.plane.normal)
        is_new = weights @ taken < weights.sum() / 2
        if is_new and flux > THROUGH * weights @ norm(cells.velocity):
            found.append(section)
            pressures.append(np.average(cells.pressure, weights=weights))
            taken |= section.cells
    scale = np.ptp(cells.pressure) + cells.squares.max()
    order = np.argsort(-np.round(np.divide(pressures, scale), 5), kind="stable")
    return [found[index] for index in order]


def _stations(cells: Survey) -> list[tuple[Floats, Floats]]:
    """The centre and the flow's direction of clusters of cells, which crowd where it swirls."""
    weights, points = _swirl_weights(cells), _far_apart(cells)
    length = np.ptp(cells.centres, axis=0).max() or 1
    for _ in range(CLUSTERINGS):
        nearest = _gaps(cells, points).argmin(axis=0)
        shares = (nearest == np.unique(nearest)[:, None]) * weights  # (cluster, cell)
        points = rounded(shares @ cells.centres / shares.sum(axis=1)[:, None], length / 1e4)
    flows = unit(shares @ cells.velocity)
    return [(point, flow) for point, flow in zip(points, flows, strict=True) if flow.any()]


def _swirl_weights(cells: Survey) -> Floats:
    """(cell,): the helicity |u . curl u| in each, and a little more."""
    helicity = abs(dot(cells.velocity, cells.vorticity))
    greatest = np.average(norm(cells.velocity) * norm(cells.vorticity), weights=cells.volumes)
    weights = cells.volumes * (helicity + EVEN_SHARE * greatest)
    return weights if weights.sum() > 0 else cells.volumes


def _far_apart(cells: Survey) -> Floats:
    """(station, axis): centres of cells, each as far as can be from those before."""
    points = cells.centres[:1]
    for _ in range(STATIONS):
        furthest = first_best(_gaps(cells, points).min(axis=0))
        points = np.vstack([points, cells.centres[furthest]])
    return points[1:]


def _gaps(cells: Survey, points: Floats) -> Floats:
    return np.array([norm(cells.centres - point) for point in points])


def _squared(
    cutter: Cutter, cells: Survey, point: Floats, direction: Floats, main: Plane
) -> CrossSection | None:
    """Turned until it is square to the walls, since a tilt would pass for secondary flow."""
    direction = snapped(direction)
    for _ in range(SQUARINGS):
        plane = _across(point, direction, main)
        part = _nearest_part(cutter, cells, plane)
        cut = cutter.cut(plane, part)
        if not len(cut.outline):
            return None
        lengths = norm(cut.outline[:, 1] - cut.outline[:, 0])
        # The duct's axis d makes the integral of (d . n)^2 round the outline least.
        misfits = cut.normals.T * lengths @ cut.normals
        axis = np.linalg.eigh(misfits)[1][:, 0]
        direction = snapped(np.copysign(1, dot(axis, direction)) * axis, misfits)
        centre = plane.solid(lengths @ cut.outline.mean(axis=1) / lengths.sum())
        point = rounded(centre, np.ptp(cut.outline, axis=(0, 1)).min())
    return CrossSection(plane, part)


def _nearest_part(cutter: Cutter, cells: Survey, plane: Plane) -> Booleans:
    """(cell,): of the connected sets of cells that a plane meets, that nearest to its origin."""
    from hho_mpi.mesh.repair.graphs import pieces  # slow to import, and only needed here

    mesh, met = cutter.mesh, cutter.meets(cutter.nudged(plane))
    links = mesh.face_cells[np.append(met, False)[mesh.face_cells].all(axis=1)]
    parts = pieces(mesh.cell_count, *links.T)
    distances = norm(cells.centres - plane.origin)
    nearest = first_best(-np.where(met, distances, 2 * distances.max()))
    return met & (parts == parts[nearest])


def _across(point: Floats, direction: Floats, main: Plane) -> Plane:
    """Looking along the direction, with the main plane upright."""
    up = cross(main.normal, direction)
    up = perpendicular(up if norm(up) > 0.3 else main.directions[1], direction)
    return Plane(point, np.array([perpendicular(cross(direction, up), direction), up]))


def _upright(point: Floats, normal: Floats, main: Plane) -> Plane:
    """With the usual axes where there are such, and else with the main plane level."""
    if (axis := axis_of(normal)) is not None:
        return Plane.facing(point, axis)
    return Plane(point, np.array([cross(main.normal, normal), main.normal]))
