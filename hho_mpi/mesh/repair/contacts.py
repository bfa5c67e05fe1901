"""Finding the boundary faces that lie against one another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh import geometry
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.loops import edges_of, entry_pairs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import JOIN, round_off
from hho_mpi.mesh.vectors import cross, dot, unit

NARROW = 0.2  # the widest gap that is looked at
OPPOSED = -0.8  # the cosine between the normals


@dataclass(frozen=True)
class Contacts:
    """Pairs of boundary faces that look at each other, and overlap as seen along the normal."""

    faces: Integers  # (pair, 2): the larger first
    normals: Floats  # (pair, axis): of the larger
    places: Floats  # (pair, axis): the centre of the smaller
    gaps: Floats  # (pair,): as a share of the least width or thickness of their faces and cells
    tolerances: Floats  # (pair,): the distance within which a vertex is on an edge

    def within(self, gap: float) -> Contacts:
        return self.only(self.gaps <= gap)

    def only(self, chosen: Booleans) -> Contacts:
        return Contacts(*(field[chosen] for field in vars(self).values()))


def find_contacts(mesh: Mesh, volumes: Floats | None = None) -> Contacts:
    """Boundary faces must point outward. If they are loose, give the `volumes` of their cells."""
    outer, points = mesh.boundary_faces, mesh.points
    loops, owners = mesh.face_vertices.take(outer), mesh.face_cells[outer, 0]
    faces = geometry.loop_geometry(points, loops)
    widths = faces.areas / faces.diameters ** (mesh.dimension - 2)
    volumes = cell_volumes(mesh, owners) if volumes is None else volumes
    sizes = np.minimum(widths, volumes / faces.areas)
    large, small = _opposed_pairs(points, loops, faces, NARROW * sizes, owners)
    sizes = np.minimum(sizes[large], sizes[small])
    shortest = loops.reduce(np.minimum, geometry.edge_lengths(points, loops))
    noise = round_off(faces.centres[small])
    tolerances = JOIN * np.minimum.reduce([sizes, shortest[large], shortest[small]]) + noise
    one, other, normals = loops.take(large), loops.take(small), faces.normals[large]
    heights = dot(points[other.values] - faces.centres[large][other.rows], normals[other.rows])
    # The hanging nodes of a refined warped face are off its mean plane by as much as its corners.
    refined = faces.areas[small] < 0.6 * faces.areas[large]
    allowances = noise + refined * geometry.warps(points, loops, faces)[large]
    gaps = np.maximum(other.reduce(np.maximum, np.abs(heights)) - allowances, 0) / sizes
    apart = _apart(points, one, other, normals, tolerances)
    gaps[apart | _apart(points, other, one, -normals, tolerances)] = np.inf
    pairs = outer[np.stack([large, small], axis=1)]
    return Contacts(pairs, normals, faces.centres[small], gaps, tolerances).within(NARROW)


def cell_volumes(mesh: Mesh, cells: Integers) -> Floats:
    distinct, numbers = np.unique(cells, return_inverse=True)
    part = mesh.extract(distinct, np.unique(mesh.cell_faces.take(distinct).values))
    return np.abs(geometry.cell_geometry(part, geometry.face_geometry(part)).volumes[numbers])


def _opposed_pairs(
    points: Floats, loops: Ragged, faces: geometry.FaceGeometry, reach: Floats, owners: Integers
) -> tuple[Integers, Integers]:
    """The larger and the smaller of faces of different cells that are near, and opposed."""
    lower, upper = geometry.bounding_boxes(points, loops)
    tree = BoxTree(lower, upper)
    ranks = np.argsort(np.argsort(faces.areas, kind="stable"))
    keys = []
    for small, large in tree.meeting(lower - reach[:, None], upper + reach[:, None]):
        opposed = dot(faces.normals[large], faces.normals[small]) < OPPOSED
        kept = opposed & (ranks[large] > ranks[small]) & (owners[large] != owners[small])
        keys.append(large[kept] * len(loops) + small[kept])
    return np.divmod(np.unique(np.concatenate(keys)), len(loops))


def _apart(
    points: Floats, loops: Ragged, others: Ragged, normals: Floats, tolerances: Floats
) -> Booleans:
    """Whether the other loop lies wholly beyond this one, across one of this one's edges."""
    starts, ends = (points[vertices] for vertices in edges_of(loops))
    if points.shape[1] == 2:
        outward = unit(starts - ends)
    else:
        outward = unit(cross(ends - starts, normals[loops.rows]))

    def levels(vertices: Ragged, extreme: np.ufunc) -> Floats:
        edge, entry = entry_pairs(loops, vertices)
        along = dot(points[vertices.values[entry]] - starts[edge], outward[edge])
        return Ragged.from_sizes(vertices.sizes[loops.rows], entry).reduce(extreme, along)

    clearances = levels(others, np.minimum) - levels(loops, np.maximum)
    return loops.reduce(np.maximum, clearances) >= -tolerances
