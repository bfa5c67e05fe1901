"""Where the pieces of neighbouring leaves meet."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.cut.pieces import Pieces
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.ragged import Ragged, best_of_each
from hho_mpi.mesh.repair.graphs import pieces as connected_pieces
from hho_mpi.mesh.vectors import cross, norm, unit


@dataclass(frozen=True)
class Contacts:
    """Triangles whose normals run along an axis, from one piece into another."""

    triangles: Integers  # (triangle, corner)
    areas: Floats  # (triangle,)
    pieces: Integers  # (triangle, 2)
    axes: Integers  # (triangle,)
    places: Integers  # (triangle,): of the plane in the lattice. It is 0 on both periodic sides


def find_contacts(octree: Octree, pieces: Pieces) -> Contacts:
    """Of two leaves, the smaller gives the triangles, or else the lower. The lattice wraps."""
    rows = np.flatnonzero(pieces.sides >= 0)
    groups, of_rows = np.unique(6 * pieces.owners[rows] + pieces.sides[rows], return_inverse=True)
    owners, sides = np.divmod(groups, 6)
    leaves, (axes, is_upper) = pieces.leaves[owners], np.divmod(sides, 2)
    widths = octree.widths[leaves]
    beyond = (
        octree.corners[leaves]
        + np.eye(3, dtype=int)[axes] * np.where(is_upper, widths, -1)[:, None]
    )
    neighbours = octree.leaves_at(beyond % octree.steps)
    gives = (neighbours >= 0) & (octree.widths[neighbours] + is_upper > widths)
    places = (octree.corners[leaves, axes] + is_upper * widths) % octree.steps[axes]

    # The groups on each side of each leaf, and so those that each group may meet.
    on_sides = Ragged.from_rows(6 * leaves + sides, np.arange(len(groups)), 6 * len(octree.widths))
    facing = on_sides.take(6 * neighbours.clip(0) + (sides ^ 1))
    counts = np.where(gives, facing.sizes, 0)[of_rows]
    met = np.full(len(rows), -1)
    met[counts == 1] = facing.values[facing.offsets[of_rows[counts == 1]]]
    if (counts > 1).any():
        members = Ragged.from_rows(of_rows, rows, len(groups))
        met[counts > 1] = _met(pieces, rows[counts > 1], of_rows[counts > 1], facing, members)

    rows, ours, theirs = rows[met >= 0], of_rows[met >= 0], met[met >= 0]
    is_forward = is_upper[ours, None] > 0
    pairs = owners[np.column_stack([ours, theirs])]
    return Contacts(
        triangles=np.where(is_forward, pieces.triangles[rows], pieces.triangles[rows, ::-1]),
        areas=(2 * is_upper[ours] - 1) * pieces.area_vectors[rows, axes[ours]],
        pieces=np.where(is_forward, pairs, pairs[:, ::-1]),
        axes=axes[ours],
        places=places[ours],
    )


def _met(
    pieces: Pieces, rows: Integers, groups: Integers, facing: Ragged, members: Ragged
) -> Integers:
    """Which of the groups `facing` its own each of some triangles meets.

    Triangles that hang together by their edges meet the same one, so the largest is looked up.
    """
    starts, ends = pieces.triangles[rows], np.roll(pieces.triangles[rows], 1, axis=1)
    edges = 6 * (len(pieces.points) * np.minimum(starts, ends) + np.maximum(starts, ends))
    nodes = np.unique(edges + pieces.sides[rows, None], return_inverse=True)[1].reshape(-1, 3)
    patches = connected_pieces(nodes.max() + 1, nodes[:, :2].ravel(), nodes[:, 1:].ravel())
    patches = patches[nodes[:, 0]]
    largest = best_of_each(patches, norm(pieces.area_vectors[rows]))
    candidates = facing.take(groups[largest])
    triangles = members.take(candidates.values)
    askers = rows[largest][candidates.rows[triangles.rows]]
    centres = pieces.points[pieces.triangles[askers]].mean(axis=1)
    depths = _depths(pieces, triangles.values, centres)
    return candidates.values[triangles.rows[best_of_each(candidates.rows[triangles.rows], depths)]][
        patches
    ]


def _depths(pieces: Pieces, rows: Integers, points: Floats) -> Floats:
    """How far inside each triangle on a side its point is, seen along the axis. Outside, < 0."""
    corners, (axes, is_upper) = (
        pieces.points[pieces.triangles[rows]],
        np.divmod(pieces.sides[rows], 2),
    )
    normals = np.eye(3)[axes] * (2 * is_upper - 1)[:, None]
    inwards = unit(cross(normals[:, None], np.roll(corners, -1, axis=1) - corners))
    within_edges = (inwards * (points[:, None] - corners)).sum(axis=2).min(axis=1)
    # The edges of a needle do not tell that a point is beyond its tip.
    beyond = np.maximum(corners.min(axis=1) - points, points - corners.max(axis=1))
    return np.minimum(within_edges, -np.where(normals == 0, beyond, -np.inf).max(axis=1))
