"""The planes of a 3D flow that go with its main one: across a duct, a wake or a closed box."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.vectors import cross, dot, norm, unit
from hho_mpi.results.plots.views.cutting import Cutter
from hho_mpi.results.plots.views.focus import Focus
from hho_mpi.results.plots.views.plane import Plane, axis_of, perpendicular, rounded, snapped
from hho_mpi.results.plots.views.survey import Survey, first_best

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
    along = snapped(cells.stream(focus.holds(cells.centres), main.directions))
    directions = np.array([along, perpendicular(cross(main.normal, along), along)])
    (start, low), (end, high) = focus.span(directions)
    places = [[start + share * (end - start), (low + high) / 2] for share in WAKE]
    points = rounded(np.array(places), 5 * (high - low)) @ directions
    points += dot(main.origin, main.normal) * main.normal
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
    most = norm(cells.velocity) * norm(cells.vorticity)
    helicity = abs(dot(cells.velocity, cells.vorticity))
    weights = cells.volumes * (helicity + EVEN_SHARE * np.average(most, weights=cells.volumes))
    weights = weights if weights.sum() > 0 else cells.volumes
    length = np.ptp(cells.centres, axis=0).max() or 1
    points = cells.centres[:1]
    for _ in range(STATIONS):  # each is as far as can be from those before
        points = np.vstack([points, cells.centres[first_best(_gaps(cells, points).min(axis=0))]])
    points = points[1:]
    for _ in range(CLUSTERINGS):
        members = _gaps(cells, points).argmin(axis=0) == np.arange(len(points))[:, None]
        shares = members[members.any(axis=1)] * weights
        points = rounded(shares @ cells.centres / shares.sum(axis=1)[:, None], length / 1e4)
    flows = unit(shares @ cells.velocity)
    return [(point, flow) for point, flow in zip(points, flows, strict=True) if flow.any()]


def _gaps(cells: Survey, points: Floats) -> Floats:
    return np.array([norm(cells.centres - point) for point in points])


def _squared(
    cutter: Cutter, cells: Survey, point: Floats, direction: Floats, main: Plane
) -> CrossSection | None:
    """Turned until it is square to the walls, since a tilt would pass for secondary flow."""
    from hho_mpi.mesh.repair.graphs import pieces  # slow to import, and only needed here

    mesh, direction = cutter.mesh, snapped(direction)
    for _ in range(SQUARINGS):
        plane = _across(point, direction, main)
        met = cutter.meets(cutter.nudged(plane))
        links = mesh.face_cells[np.append(met, False)[mesh.face_cells].all(axis=1)]
        parts = pieces(mesh.cell_count, *links.T)
        distances = norm(cells.centres - point)
        part = met & (parts == parts[first_best(-np.where(met, distances, 2 * distances.max()))])
        cut = cutter.cut(plane, part)
        if not len(cut.outline):
            return None
        lengths = norm(cut.outline[:, 1] - cut.outline[:, 0])
        misfits = cut.normals.T * lengths @ cut.normals
        axis = np.linalg.eigh(misfits)[1][:, 0]
        direction = snapped(np.copysign(1, dot(axis, direction)) * axis, misfits)
        centre = plane.solid(lengths @ cut.outline.mean(axis=1) / lengths.sum())
        point = rounded(centre, np.ptp(cut.outline, axis=(0, 1)).min())
    return CrossSection(plane, part)


def _across(point: Floats, direction: Floats, main: Plane) -> Plane:
    """Looking along the direction, with the main plane upright."""
    up = cross(main.normal, direction)
    up = perpendicular(up if norm(up) > 0.3 else main.directions[1], direction)
    return Plane.through(point, perpendicular(cross(direction, up), direction), up)


def _upright(point: Floats, normal: Floats, main: Plane) -> Plane:
    """With the usual axes where there are such, and else with the main plane level."""
    if (axis := axis_of(normal)) is not None:
        return Plane.facing(point, axis)
    return Plane.through(point, cross(main.normal, normal), main.normal)
