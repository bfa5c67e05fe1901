"""Flat faces may stand for a curved wall, so points just outside them have the wall's values."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.locate import beside_patches
from hho_mpi.mesh.curved.ridges import LEAST_TURN, MOST_TURN, angles_between, faceted, outward_signs
from hho_mpi.mesh.cut_locate import beside_facets, face_boxes, face_triangles
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, norm, unit

REACH = 0.1  # of the width of a face, or of one of the user's facets
LEAST_REACH = 0.01  # of a cut face's width, however fine its facets are
SLIVER = 1e-6  # of its face's width: a facet that is narrower has no normal to speak of
SAME_PLANE = 1e-5  # in the normal, and in the level as a share of the mesh's extent


def face_reaches(mesh: Mesh) -> Floats:
    """(face,): how far outside each one of a whole mesh a point has a value. Mostly zero."""
    reaches, outer = np.zeros(mesh.face_count), mesh.boundary_faces
    if mesh.facets is not None:
        reaches[outer] = _cut_reaches(mesh, outer)
    else:
        rounded = outer[mesh.curved_faces[outer] | faceted(mesh, outer)]
        loops = mesh.face_vertices.take(rounded)
        reaches[rounded] = REACH * loop_geometry(mesh.points, loops).diameters
    return reaches


def within_reach(mesh: Mesh, reaches: Floats, points: Floats) -> tuple[Integers, Integers, Floats]:
    """The pairs of a point and a face within whose reach it is: the point's index, the face, and
    the nearest point of the face."""
    if not reaches.any() or not len(points):
        return np.empty(0, int), np.empty(0, int), points[:0]
    return (beside_patches if mesh.facets is None else beside_facets)(mesh, reaches, points)


def _cut_reaches(mesh: Mesh, faces: Integers) -> Floats:
    """The grid cuts the user's facets to bits, so those of one plane are put together again. Where
    two meet at a slight angle, both have the reach of the narrower."""
    lower, upper = face_boxes(mesh, faces)
    triangles, owners = face_triangles(mesh, faces)
    corners, diameters = mesh.points[triangles] - lower.min(axis=0), norm(upper - lower)
    vectors = area_vectors(corners) * outward_signs(mesh, faces)[owners, None]
    is_kept = norm(vectors) > SLIVER * diameters[owners] * norm(corners[:, 1] - corners[:, 0])
    is_kept &= norm(vectors) > SLIVER * diameters[owners] * norm(corners[:, 2] - corners[:, 0])
    triangles, owners, corners = triangles[is_kept], owners[is_kept], corners[is_kept]
    normals, areas = unit(vectors[is_kept]), norm(vectors[is_kept])
    planes = _plane_numbers(
        normals, dot(normals, corners[:, 0]) / np.ptp(mesh.points, axis=0).max()
    )
    widths = _widths(corners, areas, planes)

    first, second = _neighbours(triangles)
    angles = angles_between(normals[first], normals[second])
    pairs = planes[np.stack([first, second])[:, (angles > LEAST_TURN) & (angles < MOST_TURN)]]
    of_planes, of_faces = np.zeros(len(widths)), np.zeros(len(faces))
    np.maximum.at(of_planes, pairs.ravel(), np.tile(REACH * widths[pairs].min(axis=0), 2))
    np.maximum.at(of_faces, owners, of_planes[planes])
    return np.where(of_faces > 0, np.maximum(of_faces, LEAST_REACH * diameters), 0)


def _plane_numbers(normals: Floats, levels: Floats) -> Integers:
    keys = np.zeros(len(levels), np.uint64)
    for column in (*normals.T, levels):
        keys = pair_keys(keys, np.rint(column / SAME_PLANE + 0.1).astype(int))
    return np.unique(keys, return_inverse=True)[1]


def _widths(corners: Floats, areas: Floats, planes: Integers) -> Floats:
    """(plane,): twice the area of its triangles over their extent, as a triangle's least height."""
    rows = Ragged.from_rows(planes, np.arange(len(planes)), 0)
    points, firsts = corners.take(rows.values, axis=0).reshape(-1, 3), 3 * rows.offsets[:-1]
    extents = np.maximum.reduceat(points, firsts) - np.minimum.reduceat(points, firsts)
    return 2 * np.bincount(planes, areas) / norm(extents)


def _neighbours(triangles: Integers) -> tuple[Integers, Integers]:
    """Pairs of triangles with an edge in common."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    order = np.argsort(keys)
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    return order[same] // 3, order[same + 1] // 3
