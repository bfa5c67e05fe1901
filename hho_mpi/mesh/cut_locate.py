"""Points in the cells of a cut mesh, and beside its faces."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.geometry import cell_surfaces
from hho_mpi.mesh.loops import fans
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.triangles import enclosed, nearest_places, nearest_within
from hho_mpi.mesh.vectors import norm

NEAR_FACETS = 8
BATCH = 2**13  # points


def vertices_by_face(mesh: Mesh, faces: Integers) -> Ragged:
    """Those of each face's loop or of all its facets, some of them more than once."""
    loops = mesh.face_vertices.take(faces)
    if mesh.facets is None:
        return loops
    facets, count = mesh.facets.take(faces), len(faces)
    both = Ragged.stack([loops, Ragged(3 * facets.offsets, facets.triangles.ravel())])
    return both.take(np.arange(count) + count * mesh.faceted_faces[faces])


def face_boxes(mesh: Mesh, faces: Integers) -> tuple[Floats, Floats]:
    """The lower and upper corners (face, axis) round some faces, but for any curvature."""
    vertices = vertices_by_face(mesh, faces)
    corners = mesh.points.take(vertices.values, axis=0)
    return vertices.reduce(np.minimum, corners), vertices.reduce(np.maximum, corners)


def face_triangles(mesh: Mesh, faces: Integers) -> tuple[Integers, Integers]:
    """The triangles (triangle, corner) of some faces, and the place in `faces` of each."""
    assert mesh.facets is not None
    plain, facets = np.flatnonzero(~mesh.faceted_faces[faces]), mesh.facets.rows(faces)
    triangles, rows = fans(mesh.face_vertices.take(faces[plain]))
    triangles = np.vstack([triangles, mesh.facets.triangles[facets.values]])
    return triangles, np.append(plain[rows], facets.rows)


def in_cut_cells(mesh: Mesh, cells: Integers, points: Floats, margins: Floats) -> Booleans:
    """Whether each point is in its cell, or within that one's margin (cell of the mesh,) of it."""
    asked, groups = np.unique(cells, return_inverse=True)
    apexes, arms, rows = cell_surfaces(mesh, asked)
    return enclosed(arms, rows.rows, points - apexes[groups], groups, margins[asked])


def beside_facets(mesh: Mesh, reaches: Floats, points: Floats) -> tuple[Integers, Integers, Floats]:
    """The pairs of a point and a face within whose reach (face,) it is: the point's index, the
    face, and the nearest point of the face. A face with no reach is left out."""
    faces = np.flatnonzero(reaches)
    lower, upper = face_boxes(mesh, faces)
    tree = BoxTree(lower - reaches[faces, None], upper + reaches[faces, None])
    found, near = tree.pairs(points, points)
    asked, groups = np.unique(faces[near], return_inverse=True)
    triangles, owners = face_triangles(mesh, asked)
    ways = nearest_within(mesh.points[triangles], owners, points[found], groups, reaches[asked])
    close = np.isfinite(ways[:, 0])
    return found[close], faces[near[close]], points[found[close]] + ways[close]


def nearest_boundary_facets(mesh: Mesh, points: Floats) -> tuple[Integers, Floats]:
    """Of the facets with the nearest centres, the face of the nearest one, and its distance."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    triangles, owners = face_triangles(mesh, mesh.boundary_faces)
    corners, count = mesh.points[triangles], min(NEAR_FACETS, len(triangles))
    centres = KDTree(corners.mean(axis=1), balanced_tree=False, compact_nodes=False)
    nearest, distances = np.empty(len(points), int), np.empty(len(points))
    for start in range(0, len(points), BATCH):
        batch = slice(start, start + BATCH)
        near = centres.query(points[batch], count)[1].reshape(-1, count)
        arms = corners[near] - points[batch, None, None]
        gaps = norm(nearest_places(arms.reshape(-1, 3, 3))).reshape(-1, count)
        nearest[batch] = near[np.arange(len(near)), gaps.argmin(axis=1)]
        distances[batch] = gaps.min(axis=1)
    return mesh.boundary_faces[owners[nearest]], distances
