"""Quadrature on the ridges of boundary faces, which run the way that the outward normal turns."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.mesh import Mesh


def ridge_rule(
    mesh: Mesh, faces: Integers, sides: Integers, count: int, inset: float = 0.0
) -> tuple[Floats, Floats]:
    """The Gauss points (ridge, point, axis), from each face's first vertex, and dl at them.

    A ridge is a face's side that follows its vertex number `sides`. In 2D it is that vertex, with
    one point, and dl is its sign. The points are moved into the face by the share `inset` of it.
    """
    signs, origins = outward_signs(mesh, faces), mesh.points[mesh.face_vertices.firsts[faces]]
    if mesh.dimension == 2:
        nodes = sheets.Sheets.of(mesh, faces, 0 * sides, origins).nodes
        places = sides[:, None, None].astype(float)
        steps = (2 * places - 1) * signs[:, None, None]
    else:
        fan, starts, ends = _on_patches(sides, mesh.face_vertices.sizes[faces] - 1)
        nodes = sheets.Sheets.of(mesh, faces, fan, origins).nodes
        along, weights = lagrange.gauss(count, 1)
        starts, ends = np.where(signs[:, None] > 0, [starts, ends], [ends, starts])
        places, ways = starts[:, None] + along * (ends - starts)[:, None], (ends - starts).T
        steps = weights[:, None] * sum(
            way[:, None, None] * sheets.at(nodes, places, axis) for axis, way in enumerate(ways)
        )
    return sheets.at(nodes, places.clip(inset, 1 - inset)), steps


def _on_patches(sides: Integers, last: Integers) -> tuple[Integers, Floats, Floats]:
    """The patch of the fan that holds each side, and the places of the side's ends."""
    edges = np.select([sides == 0, sides == last, sides % 2 == 1], [0, 3, 1], 2)
    round_square = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    fan = np.clip((sides - 1) // 2, 0, last // 2 - 1)
    return fan, round_square[edges], round_square[edges + 1]
