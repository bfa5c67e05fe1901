"""Meshes of a box. Cartesian and simplex ones repeat one pattern, with the last axis fastest."""

from itertools import permutations

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.case.model import Box
from hho_mpi.mesh.lattice import graded_lines, place, wall_tags
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged

# The cells that fill one lattice cell: corners (cell, face, corner, axis) and signs (cell, face).
Pattern = tuple[Integers, Integers]


def box_mesh(box: Box) -> Mesh:
    if box.shape == "voronoi":
        from hho_mpi.mesh.voronoi import voronoi_mesh  # scipy is slow to import

        return voronoi_mesh(box)
    pattern = _cube if box.shape == "cartesian" else _simplices
    return _repeat(box, pattern(len(box.cells)))


def _cube(dimension: int) -> Pattern:
    """The faces xmin, xmax, ymin, ..., each with its normal along its axis."""
    steps = np.eye(dimension, dtype=int)
    if dimension == 2:
        lower = np.array([[[0, 0], [0, 1]], [[1, 0], [0, 0]]])
    else:
        first, second = np.roll(steps, -1, axis=0), np.roll(steps, -2, axis=0)
        lower = np.stack([0 * first, first, first + second, second], axis=1)
    corners = np.stack([lower, lower + steps[:, None]], axis=1)
    return corners.reshape(1, 2 * dimension, -1, dimension), np.tile([-1, 1], (1, dimension))


def _simplices(dimension: int) -> Pattern:
    """Kuhn's simplices: one for each path along the edges from a corner to the opposite one."""
    steps = np.eye(dimension, dtype=int)[list(permutations(range(dimension)))]
    paths = np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
    corners = np.stack([np.delete(paths, left, axis=1) for left in range(dimension + 1)], axis=1)
    handedness = np.rint(np.linalg.det(steps)).astype(int)
    return corners, np.outer(handedness, (-1) ** np.arange(dimension + 1))


def _repeat(box: Box, pattern: Pattern) -> Mesh:
    """A face is known by its lowest lattice vertex and by its kind, which is its shape."""
    corners, signs = pattern
    dimension, counts = len(box.cells), np.array(box.cells)
    indices = np.indices(tuple(counts + 1)).reshape(dimension, -1).T  # (vertex, axis)
    strides = np.append(np.cumprod(counts[:0:-1] + 1)[::-1], 1)
    corners = corners.reshape(signs.size, -1, dimension)
    anchors = corners.min(axis=1)
    shapes = corners - anchors[:, None]
    digits = shapes.reshape(len(shapes), -1)
    _, examples, kinds = np.unique(digits @ 2 ** np.arange(digits.shape[1]), True, True)
    shapes = shapes[examples]
    origins = np.flatnonzero((indices < counts).all(axis=1))
    keys = (origins[:, None] + anchors @ strides) * len(shapes) + kinds
    used = np.zeros(len(indices) * len(shapes), bool)
    used[keys] = True
    anchor, kind = np.divmod(np.flatnonzero(used), len(shapes))
    lines = map(graded_lines, box.cells, box.grading)
    fractions = np.stack([line[index] for line, index in zip(lines, indices.T, strict=True)], 1)
    return Mesh(
        place(box, fractions),
        Ragged.from_table(anchor[:, None] + (shapes @ strides)[kind]),
        Ragged.from_table((np.cumsum(used) - 1)[keys].reshape(-1, signs.shape[1])),
        np.tile(signs.ravel(), len(origins)),
        wall_tags(_walls(indices[anchor], ~shapes.any(axis=1)[kind], counts), dimension),
    )


def _walls(anchors: Integers, flat: Integers, counts: Integers) -> Integers:
    """From each face's lattice position, and whether it is normal to each axis (face, axis)."""
    walls = np.full(len(anchors), -1)
    for side, position in enumerate((0, counts)):
        faces, axes = np.nonzero(flat & (anchors == position))
        walls[faces] = 2 * axes + side
    return walls
