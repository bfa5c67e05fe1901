"""Putting the boundary faces of a 2D mesh in order along it."""

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged


def outlines(mesh: Mesh, faces: Integers, face_boundaries: Integers) -> list[Integers]:
    """The connected pieces of each boundary, as places in `faces`, which are all the boundary's.

    Each runs with the fluid on its left. They are sorted by their first vertex, by x and then by y,
    and a closed one starts at the first of its vertices in that order.
    """
    ends = mesh.face_vertices.padded(faces, 2)
    ends = np.where(outward_signs(mesh, faces)[:, None] > 0, ends, ends[:, ::-1])
    order = np.lexsort(mesh.points[ends[:, 0]].T[::-1])
    before, places = _predecessors(mesh, ends[order]), np.arange(len(faces))
    boundary_indices = face_boundaries[faces[order]]
    before = np.where(boundary_indices[before] == boundary_indices, before, places)
    least, reached, _ = _follow(before)
    opens_loop = (before[reached] != reached) & (least == places)
    _, firsts, distances = _follow(np.where(opens_loop, places, before))
    sequence = np.lexsort((distances, firsts))
    return np.split(order[sequence], np.flatnonzero(distances[sequence] == 0)[1:])


def _predecessors(mesh: Mesh, ends: Integers) -> Integers:
    """The face that leads to each: turning left about its start, the first across the fluid.

    That also holds where more than two meet, as on a baffle.
    """
    count, vertices = len(ends), ends[:, ::-1].T.ravel()  # arrivals, then departures
    ways = mesh.points[ends.T.ravel()] - mesh.points[vertices]
    order = np.argsort(np.arctan2(ways[:, 1], ways[:, 0]), kind="stable")
    spokes = Ragged.from_rows(vertices[order], order, 0)
    following = np.empty(2 * count, int)
    following[spokes.values] = spokes.values[spokes.following]
    return following[count:] % count


def _follow(before: Integers) -> tuple[Integers, Integers, Integers]:
    """Walk back from all places at once, with strides that double, past the longest chain's length.

    Returns the least place met, the place reached, and the number of steps.
    """
    least = np.arange(len(before))
    steps = (before != least).astype(int)
    for _ in range(len(before).bit_length()):
        least, steps, before = (
            np.minimum(least, least[before]),
            steps + steps[before],
            before[before],
        )
    return least, before, steps
