"""Where the boundary faces of a cut mesh meet, which no table of vertices tells.

Points that differ by round-off are made one, and edges are split at the points that lie on them.
Whatever then runs both ways within one face is inside it, and the rest is its outline.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.cut_locate import face_triangles
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import dot, norm

PERIODIC_SLACK = 1e-6  # of the mesh's size: its two sides may differ by the rounding of a file


@dataclass(frozen=True)
class Outlines:
    """Straight pieces, which run the way that the outward normal turns."""

    faces: Integers  # (piece,): rising
    numbers: Integers  # (piece,): the same for those that coincide, also across a periodic side
    ends: Floats  # (piece, start and end, axis)
    insides: Floats  # (piece, axis): a point of the face beside it


def find_outlines(mesh: Mesh) -> Outlines:
    """Of the boundary faces that are not periodic. One that is as thin as round-off has none."""
    faces, triangles = _outward_triangles(mesh)
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    kept = _uncancelled(np.repeat(faces, 3), edges)
    faces, ends = faces[kept // 3], mesh.points[edges[kept]]
    insides = mesh.points[triangles[kept // 3]].mean(axis=1)
    if not len(kept):
        return Outlines(faces, faces, ends, insides)

    share = PERIODIC_SLACK if len(mesh.twins) else NEGLIGIBLE
    slack = share * np.ptp(ends, axis=(0, 1)).max() + 10 * round_off(ends).max()
    images, crossings = _on_lower_sides(mesh, ends, slack)
    rows, places, edges = _split(*_welded(images, slack), slack)
    kept = _uncancelled((8 * faces + crossings)[rows], edges)
    rows, places, edges = rows[kept], places[kept, :, None], np.sort(edges[kept], axis=1)
    numbers = np.unique(edges @ [edges.max(initial=0) + 1, 1], return_inverse=True)[1]
    ends = (1 - places) * ends[rows, :1] + places * ends[rows, 1:]
    return Outlines(faces[rows], numbers, ends, insides[rows])


def _outward_triangles(mesh: Mesh) -> tuple[Integers, Integers]:
    """Their faces, and their vertices (triangle, corner)."""
    outer = np.setdiff1d(mesh.boundary_faces, mesh.twins)
    triangles, rows = face_triangles(mesh, outer)
    faces = outer[rows]
    return faces, np.where(outward_signs(mesh, faces)[:, None] > 0, triangles, triangles[:, ::-1])


def _uncancelled(groups: Integers, edges: Integers) -> Integers:
    """Rows of the `edges` (edge, end): one for each that its group runs along more often one way
    than the other. They are in the order of the groups."""
    starts, ends = edges.T
    keys = np.minimum(starts, ends) * (edges.max(initial=0) + 1) + np.maximum(starts, ends)
    order = np.lexsort((keys, groups))
    is_new = (np.diff(keys[order], prepend=-1) != 0) | (np.diff(groups[order], prepend=-1) != 0)
    runs, ways = is_new.cumsum() - 1, np.sign(ends - starts)[order]
    left = np.flatnonzero(ways * np.bincount(runs, ways)[runs] > 0)
    return order[left[np.diff(runs[left], prepend=-1) > 0]]


def _on_lower_sides(mesh: Mesh, ends: Floats, slack: float) -> tuple[Floats, Integers]:
    """The edges, with those on an upper periodic side moved across; and a bit for each move."""
    first, second = mesh.points[mesh.face_vertices.firsts[mesh.twins.T]]
    images, crossings = ends.copy(), np.zeros(len(ends), int)
    for axis in range(3):
        if (along := np.flatnonzero(abs(second - first)[:, axis] > slack)).size:
            lower, upper = sorted([first[along[0], axis], second[along[0], axis]])
            is_upper = (ends[..., axis] > upper - slack).all(axis=1)
            images[is_upper, :, axis] = lower
            crossings += is_upper << axis
    return images, crossings


def _welded(ends: Floats, slack: float) -> tuple[Floats, Integers]:
    """Distinct points, and the edges (edge, end) between them."""
    points = ends.reshape(-1, 3)
    labels = pieces(len(points), *KDTree(points).query_pairs(slack, output_type="ndarray").T)
    return points[np.unique(labels, return_index=True)[1]], labels.reshape(-1, 2)


def _split(points: Floats, edges: Integers, slack: float) -> tuple[Integers, Floats, Integers]:
    """For each piece of the edges: its edge, its ends' places along that, and their points."""
    ends = points[edges]
    found, rows = BoxTree(ends.min(axis=1) - slack, ends.max(axis=1) + slack).pairs(points, points)
    is_other = (found[:, None] != edges[rows]).all(axis=1) & (edges[rows, 0] != edges[rows, 1])
    found, rows = found[is_other], rows[is_other]
    ways, arms = ends[rows, 1] - ends[rows, 0], points[found] - ends[rows, 0]
    places = dot(arms, ways) / dot(ways, ways)
    is_on = (places > 0) & (places < 1) & (norm(arms - places[:, None] * ways) <= slack)

    rows = np.append(np.repeat(np.arange(len(edges)), 2), rows[is_on])
    places = np.append(np.tile([0.0, 1.0], len(edges)), places[is_on])
    order = np.lexsort((places, rows))
    pairs = np.column_stack([order[:-1], order[1:]])[np.diff(rows[order]) == 0]
    return rows[pairs[:, 0]], places[pairs], np.append(edges, found[is_on])[pairs]
