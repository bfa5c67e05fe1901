"""The Jacobians of solid patches (..., node, axis), at `count` Gauss points along each axis."""

from functools import cache

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.curved import lagrange
from hho_mpi.mesh.vectors import cross, dot, wedge


def jacobians(nodes: Floats, count: int) -> Floats:
    """(..., point)."""
    return _determinant(_tangents(nodes, count))


def jacobian_changes(nodes: Floats, count: int, directions: Floats) -> Floats:
    """(patch, point, node): what a unit step of each node along its patch's direction adds. Steps
    along one direction change the Jacobian linearly, however long they are."""
    tangents, slopes = _tangents(nodes, count), _slopes(*nodes.shape[-2:], count)
    cofactors = [
        _determinant([*tangents[:axis], directions[:, None], *tangents[axis + 1 :]])
        for axis in range(len(tangents))
    ]
    return np.einsum("acp,anp->cpn", cofactors, slopes)


def _tangents(nodes: Floats, count: int) -> list[Floats]:
    """For each parameter, (..., point, axis)."""
    *entities, size, dimension = nodes.shape
    listed = np.moveaxis(nodes, -1, 0).reshape(-1, size)
    return [
        np.moveaxis((listed @ slopes).reshape(dimension, *entities, count**dimension), 0, -1)
        for slopes in _slopes(size, dimension, count)
    ]


def _determinant(rows: list[Floats]) -> Floats:
    return wedge(rows[0], rows[1]) if len(rows) == 2 else dot(rows[0], cross(rows[1], rows[2]))


@cache
def _slopes(size: int, dimension: int, count: int) -> Floats:
    """(parameter, node, point)."""
    order, places = lagrange.order_of(size, dimension), lagrange.gauss(count, dimension)[0]
    return lagrange.slopes(order, places).swapaxes(1, 2).copy()
