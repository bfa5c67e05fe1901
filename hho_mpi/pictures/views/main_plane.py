"""The plane that tells most of a 3D flow: one of symmetry, or that which the flow crosses least."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import FaceGeometry, face_geometry, loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot, norm, tangents
from hho_mpi.pictures.views.cutting import Cutter
from hho_mpi.pictures.views.focus import Focus
from hho_mpi.pictures.views.plane import Plane, axis_of, perpendicular, rounded, snapped
from hho_mpi.pictures.views.survey import Survey, first_best

ALIKE = 2  # directions whose energies are within this factor are equally good
FAINT = 1e-3  # of the whole energy: a direction with less holds only the scheme's noise
PREFERENCE = np.array([1.0, 1.2, 1.4])  # for a normal along x, y and z
BOXY = 0.6  # of the boundary's area is square to the axes, in a box
LIVELY = 0.2  # of the enstrophy: what a mirror would hold at least, as a slab of the whole depth
TURNING = 0.75  # likewise, of the energy of the flow that is turned aside
FACET = 0.1  # of the slip faces: a plane with fewer is a facet of a curved wall
CENTRED = 0.04  # of the depth: a plane this near to the middle is put there
LEVELS = 41  # that are tried
MISSED = 0.1  # a plane that holds this share of what the best level does misses the flow
TALLEST = 2  # a picture whose height over its width is greater is turned


def main_plane(cutter: Cutter, cells: Survey, focus: Focus | None, slips: Integers) -> Plane:
    """`slips` are the faces of slip boundaries."""
    near = np.ones(len(cells.volumes), bool) if focus is None else focus.holds(cells.centres)
    along = cells.stream(near, np.eye(3))
    # The energy of the flow that is turned aside, which marks bodies and bends.
    weights = near * cells.volumes * ((1 + FAINT) * cells.squares - cells.products @ along @ along)
    weights = weights if weights.sum() > 0 else cells.volumes
    centre = weights @ cells.centres / weights.sum()
    if mirror := _mirror(cutter.mesh, cells, slips, near, weights):
        normal, level = mirror
    else:
        normal = _least_crossed(cutter.mesh, cells.energies(near))
        level = _level(cutter, cells, weights, normal, focus)
    middle = cells.volumes @ cells.centres / cells.volumes.sum() if focus is None else centre
    point = middle + (level - dot(middle, normal)) * normal
    return _turned(cutter.mesh, cells, point, normal, near if focus else None)


def _geometry(mesh: Mesh, faces: Integers) -> FaceGeometry:
    if mesh.facets is None:
        return loop_geometry(mesh.points, mesh.face_vertices.take(faces))
    return FaceGeometry(*(values[faces] for values in vars(face_geometry(mesh)).values()))


def _least_crossed(mesh: Mesh, energies: Floats) -> Floats:
    """A domain that is a box along the axes, or much like one, is cut square to an axis."""
    faces = _geometry(mesh, mesh.boundary_faces)
    is_box = np.average(abs(faces.normals).max(axis=1) > 1 - 1e-6, weights=faces.areas) > BOXY
    shares, directions = (np.diag(energies), np.eye(3)) if is_box else np.linalg.eigh(energies)
    least, middle, _ = np.sort(shares)
    quiet = directions[:, shares <= min(ALIKE * least, middle) + FAINT * abs(shares).sum()]
    nearest = quiet @ quiet.T  # row i is the nearest of them to axis i
    return snapped(nearest[first_best(PREFERENCE * norm(nearest))], energies)


def _mirror(
    mesh: Mesh, cells: Survey, slips: Integers, near: Booleans, weights: Floats
) -> tuple[Floats, float] | None:
    """The normal and the level of a flat slip boundary that cuts the flow's layers and eddies,
    and where it is turned aside, as the `weights` (cell,) tell. A far side may cut a layer."""
    owners = mesh.face_cells[slips].max(axis=1)
    slips, owners = slips[near[owners]], owners[near[owners]]
    if not len(slips):
        return None
    faces = _geometry(mesh, slips)
    spins = dot(cells.vorticity[owners], faces.normals) ** 2
    best = first_best(spins * dot(faces.normals**2, PREFERENCE) ** 4)
    normal = faces.normals[best]
    depth = np.ptp(dot(mesh.points, normal))
    within = abs(dot(faces.centres - faces.centres[best], normal)) < 1e-5 * depth
    slab = faces.areas[within] @ spins[within] * depth
    enstrophy = cells.volumes @ dot(cells.vorticity, cells.vorticity)
    turned = faces.areas[within] @ (weights / cells.volumes)[owners[within]] * depth
    if slab <= LIVELY * enstrophy or turned <= TURNING * weights.sum() or within.mean() < FACET:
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
    if held[0] < MISSED * held.max():
        level = tried[first_best(held)]
    if abs(level - middle) < CENTRED * depth:
        return float(rounded(middle, depth / 100))
    return float(rounded(level, depth))


def _turned(
    mesh: Mesh, cells: Survey, point: Floats, normal: Floats, near: Booleans | None
) -> Plane:
    """With the mesh's own axes if they suit. Else the stream of the cells `near` runs across, or
    if there are none, the length of the domain."""
    basis = tangents(normal[None])[0]
    arms = (cells.centres - point) @ basis.T
    longest = np.linalg.eigh(arms.T * cells.volumes @ arms)[1][:, -1] @ basis
    across = cells.downstream(longest) if near is None else cells.stream(near, basis)
    across = perpendicular(across, normal)
    oblique = Plane(point, np.array([across, cross(normal, across)]))
    if (axis := axis_of(normal)) is None:
        return oblique
    usual = Plane.facing(point, axis)
    sides, tightest = (np.ptp(plane.flat(mesh.points), axis=0) for plane in (usual, oblique))
    if near is None and sides.prod() > 2 * tightest.prod() > 0:
        return oblique
    is_tall = near is None and sides[1] > TALLEST * sides[0]
    return Plane(usual.origin, usual.directions[::-1]) if is_tall else usual
