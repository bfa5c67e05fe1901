"""The plane that tells most of a 3D flow: one of symmetry, or that which the flow crosses least."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot, norm
from hho_mpi.results.plots.views.cutting import Cutter
from hho_mpi.results.plots.views.focus import Focus
from hho_mpi.results.plots.views.plane import Plane, axis_of, perpendicular, rounded, snapped
from hho_mpi.results.plots.views.survey import Survey, first_best

ALIKE = 2  # directions whose energies are within this factor are equally good
FAINT = 1e-3  # of the whole energy: a direction with less holds only the scheme's noise
PREFERENCE = np.array([1.0, 1.2, 1.4])  # for a normal along x, y and z
BOXY = 0.6  # of the boundary's area is square to the axes, in a box
CENTRED = 0.04  # of the depth: a plane this near to the middle is put there
LEVELS = 41  # that are tried where the middle misses the fluid
TALLEST = 2  # a picture whose height over its width is greater is turned


def main_plane(cutter: Cutter, cells: Survey, focus: Focus | None, slips: Integers) -> Plane:
    """`slips` are the faces of slip boundaries."""
    near = np.ones(len(cells.volumes), bool) if focus is None else focus.holds(cells.centres)
    along = cells.stream(near)
    # The energy of the flow that is turned aside, which marks bodies and bends.
    weights = near * cells.volumes * ((1 + FAINT) * cells.squares - cells.products @ along @ along)
    weights = weights if weights.sum() > 0 else cells.volumes
    centre = weights @ cells.centres / weights.sum()
    if mirror := _mirror(cutter.mesh, cells, slips, near):
        normal, level = mirror
    else:
        normal = _least_crossed(cutter.mesh, cells.energies(near))
        level = _level(cutter, cells, weights, normal, focus)
    middle = cells.volumes @ cells.centres / cells.volumes.sum() if focus is None else centre
    point = middle + (level - dot(middle, normal)) * normal
    return _turned(cutter.mesh, cells, point, normal, along if focus else None)


def _least_crossed(mesh: Mesh, energies: Floats) -> Floats:
    """A domain that is a box along the axes, or much like one, is cut square to an axis."""
    faces = loop_geometry(mesh.points, mesh.face_vertices.take(mesh.boundary_faces))
    is_box = np.average(abs(faces.normals).max(axis=1) > 1 - 1e-6, weights=faces.areas) > BOXY
    shares, directions = (np.diag(energies), np.eye(3)) if is_box else np.linalg.eigh(energies)
    quiet = directions[:, shares <= ALIKE * shares.min() + FAINT * abs(shares).sum()]
    nearest = quiet @ quiet.T  # row i is the nearest of them to axis i
    return snapped(nearest[first_best(PREFERENCE * norm(nearest))], energies)


def _mirror(
    mesh: Mesh, cells: Survey, slips: Integers, near: Booleans
) -> tuple[Floats, float] | None:
    """The normal and the level of a flat slip boundary that cuts the flow's layers and eddies."""
    owners = mesh.face_cells[slips].max(axis=1)
    slips, owners = slips[near[owners]], owners[near[owners]]
    if not len(slips):
        return None
    faces = loop_geometry(mesh.points, mesh.face_vertices.take(slips))
    spins = dot(cells.vorticity[owners], faces.normals) ** 2
    best = first_best(spins * dot(faces.normals**2, PREFERENCE) ** 4)
    normal, heights = (
        faces.normals[best],
        dot(mesh.points - faces.centres[best], faces.normals[best]),
    )
    within = abs(dot(faces.centres - faces.centres[best], normal)) < 1e-5 * np.ptp(heights)
    # As a slab of the fluid, the plane would hold a fair share of the enstrophy.
    slab = faces.areas[within] @ spins[within] * np.ptp(heights)
    if not slab > 0.2 * cells.volumes @ dot(cells.vorticity, cells.vorticity):
        return None
    if np.count_nonzero(within) < 0.1 * len(slips):  # one facet of a curved wall
        return None
    normal = normal.round() if abs(normal).max() > 1 - 1e-12 else normal
    return normal, float(dot(faces.centres[best], normal))


def _level(
    cutter: Cutter, cells: Survey, weights: Floats, normal: Floats, focus: Focus | None
) -> float:
    """Through the centre of the weights, unless little of them is there."""
    low, high = cutter.spans(normal)
    heights = dot(cells.centres, normal)
    depth = high.max() - low.min() if focus is None else np.ptp(focus.span(normal[None]))
    level, middle = (np.average(heights, weights=each) for each in (weights, cells.volumes))
    tried = np.append(level, np.linspace(low[weights > 0].min(), high[weights > 0].max(), LEVELS))
    densities = weights / (high - low)
    held = np.array([densities @ ((low <= each) & (each <= high)) for each in tried])
    if held[0] < 0.1 * held.max():
        level = tried[first_best(held)]
    if abs(level - middle) < CENTRED * depth:
        return float(rounded(middle, depth / 100))
    return float(rounded(level, depth))


def _turned(
    mesh: Mesh, cells: Survey, point: Floats, normal: Floats, stream: Floats | None
) -> Plane:
    """With the mesh's own axes if they suit, and else with the length of the domain across."""
    arms = cells.centres - point
    arms -= np.outer(dot(arms, normal), normal)
    spread = arms.T * cells.volumes @ arms - np.outer(normal, normal)
    longest = np.linalg.eigh(spread)[1][:, -1] if stream is None else stream
    flux = dot(cells.volumes @ cells.velocity, longest)
    across = perpendicular(-longest if flux < 0 else longest, normal)
    oblique = Plane.through(point, across, cross(normal, across))
    if (axis := axis_of(normal)) is None:
        return oblique
    usual = Plane.facing(point, axis)
    sides, tightest = (np.ptp(plane.flat(mesh.points), axis=0) for plane in (usual, oblique))
    if stream is None and sides.prod() > 2 * tightest.prod() > 0:
        return oblique
    is_tall = stream is None and sides[1] > TALLEST * sides[0]
    return Plane(usual.origin, usual.directions[::-1]) if is_tall else usual
