"""Regular subdivisions of the reference cube and simplex."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from hho_mpi.arrays import Integers

VTK_LINE, VTK_TRIANGLE, VTK_QUAD, VTK_TETRA, VTK_HEXAHEDRON = 3, 5, 9, 10, 12
# The corners of the unit cube in VTK's order. The first four are the square's.
_ROUND = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in _ROUND])


@dataclass(frozen=True)
class Lattice:
    weights: Integers  # (point, corner): each point as a weighted mean of the corners
    cells: Integers  # (subcell, corner): positively oriented
    vtk_type: int


def cube_corners(dimension: int) -> Integers:
    """(corner, axis), in VTK's order."""
    return _CUBE[: 2**dimension, :dimension]


def cube_lattice(dimension: int, divisions: int) -> Lattice:
    corners, points = cube_corners(dimension), _grid(dimension, divisions + 1)[:, None]
    weights = np.where(corners, points, divisions - points).prod(axis=2)
    cells = _numbers(_grid(dimension, divisions)[:, None] + corners, divisions + 1)
    return Lattice(weights, cells, VTK_QUAD if dimension == 2 else VTK_HEXAHEDRON)


def simplex_lattice(dimension: int, divisions: int) -> Lattice:
    """Freudenthal's: the simplices of a grid of cubes that lie in divisions >= x >= y >= z >= 0."""
    points = _grid(dimension, divisions + 1)
    weights = -np.diff(points, prepend=divisions, append=0)
    inside = (weights >= 0).all(axis=1)
    simplices = _grid(dimension, divisions)[:, None, None] + _simplices_of_cube(dimension)
    cells = _numbers(simplices, divisions + 1).reshape(-1, dimension + 1)
    cells = (np.cumsum(inside) - 1)[cells[inside[cells].all(axis=1)]]
    return Lattice(weights[inside], cells, VTK_TRIANGLE if dimension == 2 else VTK_TETRA)


def _simplices_of_cube(dimension: int) -> Integers:
    """(simplex, corner, axis): the paths along edges from the first corner to the opposite one."""
    steps = np.array(list(permutations(np.eye(dimension, dtype=int))))
    paths = np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    mirrored = np.linalg.det(steps) < 0
    paths[mirrored, :2] = paths[mirrored, 1::-1]
    return paths


def _grid(dimension: int, count: int) -> Integers:
    return np.array(list(product(range(count), repeat=dimension)))


def _numbers(points: Integers, count: int) -> Integers:
    """The positions in `_grid` of some of its points (..., axis)."""
    return points @ count ** np.arange(points.shape[-1])[::-1]
