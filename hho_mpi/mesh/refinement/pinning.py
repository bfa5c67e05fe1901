"""Keeping the vertices that hang on deeply bent cells on their flat selves, with a shift.

A thin cell whose flat self followed the bend at those vertices alone would cross itself.
"""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.vertices import Vertices


def pinned_points(
    skeleton: Skeleton, deep: Booleans, calm: Booleans, free: Booleans
) -> tuple[Floats, Booleans]:
    """The flat points, and (vertex,) those that are free.

    A new vertex is pinned if it hangs on a `deep` (cell,). One that was not `free` (old vertex,)
    stays pinned if it hangs on a deep cell, or on a `calm` (cell,) that is far from any split.
    """
    vertices, points = skeleton.vertices, skeleton.vertices.points.copy()
    is_new = np.arange(len(points)) >= len(free)
    was_pinned, tables = np.pad(~free, (0, is_new.sum())), [np.empty((0, 5), int)]
    for cells, allowed in ((deep, is_new), ((deep | calm) & was_pinned.any(), was_pinned)):
        for shape, _, corners in skeleton.groups(cells):
            edges, loops = corners[:, shape.edges], corners[:, shape.quadrilaterals]
            table = _hanging(vertices, edges.reshape(-1, 2), loops.reshape(-1, 4))
            tables.append(table[allowed[table[:, 0]]])
    table = vertices.with_images(np.vstack(tables))[0]
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    while not np.array_equal(points[table[:, 0]], means := points[table[:, 1:]].mean(axis=1)):
        points[table[:, 0]] = means
    return points, ~np.isin(np.arange(len(points)), table[:, 0])


def _hanging(vertices: Vertices, edges: Integers, loops: Integers) -> Integers:
    """(vertex, 5): each middle of these edges and quadrilaterals, and four that it is the mean of.
    That of a folded quadrilateral is on its diagonal."""
    first, second = loops[:, ::2], loops[:, 1::2]
    is_whole = vertices.middles(first) == vertices.middles(second)
    edges = np.vstack([edges, first[~is_whole], second[~is_whole]])
    middles = np.append(vertices.middles(edges), vertices.middles(first[is_whole]))
    table = np.column_stack([middles, np.vstack([np.tile(edges, 2), loops[is_whole]])])
    return table[middles >= 0]
