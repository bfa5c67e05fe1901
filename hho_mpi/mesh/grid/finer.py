"""Splitting some leaves of a grid."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.grid.descent import CHILDREN
from hho_mpi.mesh.grid.grading import Grading
from hho_mpi.mesh.grid.octree import Octree


def split_at(grading: Grading, points: Floats) -> Grading:
    """The leaves that hold the points, and any that would be two levels above a neighbour."""
    octree = grading.octree
    shares = (points - octree.lower) / (octree.upper - octree.lower)
    leaves = octree.leaves_at(np.clip((shares * octree.steps).astype(int), 0, octree.steps - 1))
    is_split = _with_neighbours(octree, np.isin(np.arange(len(octree.widths)), leaves))
    finer = 2 if (octree.widths[is_split] == 1).any() else 1
    corners, widths = finer * octree.corners, finer * octree.widths
    halves = widths[is_split] // 2
    children = corners[is_split, None] + halves[:, None, None] * CHILDREN
    octree = replace(
        octree,
        steps=finer * octree.steps,
        corners=np.vstack([corners[~is_split], children.reshape(-1, 3)]),
        widths=np.append(widths[~is_split], halves.repeat(8)),
    )
    sharp = np.append(grading.sharp[~is_split], grading.sharp[is_split].repeat(8))
    return replace(grading, octree=octree, sharp=sharp)


def _with_neighbours(octree: Octree, is_split: Booleans) -> Booleans:
    new, axes = np.flatnonzero(is_split), np.eye(3, dtype=int)
    while len(new):
        corners, widths = octree.corners[new, None], octree.widths[new, None, None]
        beyond = np.concatenate([corners - axes, corners + widths * axes], axis=1)
        neighbours = octree.leaves_at(beyond.reshape(-1, 3)).reshape(-1, 6)
        is_wider = (neighbours >= 0) & (octree.widths[neighbours] > widths[:, 0])
        new = np.unique(neighbours[is_wider & ~is_split[neighbours]])
        is_split[new] = True
    return is_split
