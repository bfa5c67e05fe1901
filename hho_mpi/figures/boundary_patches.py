"""Boundary faces cut into patches, each the image of the unit segment or square."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot
from hho_mpi.subcells.facets import triangles_of


@dataclass(frozen=True)
class BoundaryPatches:
    """They turn as their faces do. A triangle's collapses where its second parameter is 1."""

    rows: Integers  # (patch,): in the list of faces
    nodes: Floats  # (patch, node, axis): measured from the face's centre
    is_simplex: Booleans  # (patch,): a segment or a triangle


def cut_into_patches(mesh: Mesh, geometry: FaceGeometry, faces: Integers) -> BoundaryPatches:
    """A flat polygon is triangulated, since its own fan may fold over or hold slivers."""
    is_whole = mesh.curved_faces[faces] | _is_one_patch(mesh, geometry, faces)
    whole, cut = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
    fans = sheets.all_patches(mesh, faces[whole])
    rows = whole[fans.rows]
    corners = sheets.patch_corners(mesh, faces[rows], fans.values)
    shifts = sheets.Sheets.of(mesh, faces[rows], fans.values, geometry.centres[faces[rows]]).shifts
    if len(cut):
        loops, normals = mesh.face_vertices.take(faces[cut]), geometry.normals[faces[cut]]
        triangles, owners = triangles_of(mesh.points, loops, normals)
        rows, corners = (
            np.append(rows, cut[owners]),
            np.vstack([corners, triangles[:, [0, 2, 1, 2]]]),
        )
    order = mesh.curvature.order if mesh.curvature else 1
    nodes = sheets.flat_nodes(mesh, corners, order, geometry.centres[faces[rows]])
    nodes[: len(shifts)] += shifts
    return BoundaryPatches(rows, nodes, corners[:, 1] == corners[:, -1])


def _is_one_patch(mesh: Mesh, geometry: FaceGeometry, faces: Integers) -> Booleans:
    """Segments, triangles and convex quadrilaterals."""
    sizes = mesh.face_vertices.sizes[faces]
    if (sizes < 4).all():
        return sizes < 4
    corners = mesh.points[mesh.face_vertices.padded(faces, 4)]
    edges = corners - np.roll(corners, 1, axis=1)
    turns = dot(cross(edges, np.roll(edges, -1, axis=1)), geometry.normals[faces, None])
    return (sizes < 4) | ((sizes == 4) & (turns > 0).all(axis=1))
