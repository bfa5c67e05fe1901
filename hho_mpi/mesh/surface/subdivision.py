"""Flat triangles that follow the nodes of high-order faces."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.from_nodes import bend_to_nodes
from hho_mpi.mesh.loops import pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.vectors import norm

FACET_ANGLE = np.radians(2)  # between neighbours, which costs a pipe 0.08% of its pressure drop
MOST_TRIANGLES = 200_000  # beyond those that the nodes themselves span


def bent(polygons: Polygons) -> Bends | None:
    """None if every face is flat."""
    if not polygons.nodes:
        return None
    faces = np.arange(len(polygons.loops))
    mesh = Mesh(polygons.points, polygons.loops, Ragged.from_table(faces[None]), 0 * faces + 1)
    bends = Bends(mesh, max(each.order for each in polygons.nodes))
    bend_to_nodes(bends, list(polygons.nodes))
    return bends if bends.shifted_faces().any() else None


def subdivided(bends: Bends) -> tuple[Floats, Integers, Integers]:
    """Points, triangles and the face of each. All edges are cut alike, so that faces still meet."""
    steps, corners = _steps(bends), bends.corners
    keys, points, triangles, parents, count = [], [], [], [], 0
    for is_triangle in (True, False):
        patches = np.flatnonzero((corners[:, 1] == corners[:, 3]) == is_triangle)
        places, weights, pattern = _lattice(steps, is_triangle)
        nodes = bends.flat_nodes(patches) + bends.shifts(patches)
        points.append(sheets.at(nodes, places).reshape(-1, 3))
        # A point is known by its weights on the vertices, from whichever face it is seen.
        hashes = pair_keys(corners[patches], corners[patches] + 1)
        keys.append((hashes @ weights.T.astype(np.uint64)).ravel())
        firsts = count + len(places) * np.arange(len(patches))
        triangles.append((firsts[:, None, None] + pattern).reshape(-1, 3))
        parents.append(bends.patch_faces[patches].repeat(len(pattern)))
        count += len(points[-1])
    _, firsts, numbers = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
    return np.vstack(points)[firsts], numbers[np.vstack(triangles)], np.concatenate(parents)


def _steps(bends: Bends) -> int:
    """An arc turns by eight times its bulge over its length. Nodes come to lie on the lattice."""
    lengths = norm(np.subtract(*bends.mesh.points[bends.edges.T]))
    angle = 8 * (norm(bends.bulges).max(axis=1) / lengths).max()
    most = np.sqrt(MOST_TRIANGLES / (bends.mesh.face_vertices.sizes - 2).sum())
    return bends.order * max(
        int(min(np.ceil(angle / FACET_ANGLE / bends.order), most / bends.order)), 1
    )


def _lattice(steps: int, is_triangle: bool) -> tuple[Floats, Integers, Integers]:
    """Places (point, parameter), whole weights (point, corner), and triangles, on one patch."""
    i, j = np.indices((steps + 1, steps + 1)).reshape(2, -1)
    lows = np.flatnonzero((i < steps) & (j < steps))
    pattern = (lows[:, None] + [0, steps + 1, 1, steps + 1, steps + 2, 1]).reshape(-1, 3)
    if not is_triangle:
        weights = [(steps - i) * (steps - j), (steps - i) * j, i * (steps - j), i * j]
        return np.column_stack([i, j]) / steps, np.column_stack(weights), pattern
    inside = i + j <= steps
    pattern = (np.cumsum(inside) - 1)[pattern[inside[pattern].all(axis=1)]]
    i, j = i[inside], j[inside]
    places = np.column_stack([i / np.maximum(steps - j, 1), j / steps])
    return places, steps * np.column_stack([steps - i - j, j, i, 0 * j]), pattern
