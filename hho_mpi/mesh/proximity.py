"""How faces of any shape lie with respect to points: their distance, and the angle they fill."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import cross, dot, norm, segment_distances, unit, wedge

EDGE_ON = 1e-11


def face_distances(vertices: Floats, loops: Ragged, normals: Floats, points: Floats) -> Floats:
    """The distance from each loop to its own point."""
    starts = vertices[loops.values] - points[loops.rows]
    ends = starts[loops.following]
    to_edges = loops.reduce(np.minimum, segment_distances(starts, ends))
    if vertices.shape[1] == 2:
        return to_edges
    heights = dot(starts, normals[loops.rows])
    angles = np.arctan2(
        dot(cross(starts, ends), normals[loops.rows]), dot(starts, ends) - heights**2
    )
    above = np.abs(loops.reduce(np.add, angles)) > np.pi
    return np.where(above, np.abs(heights[loops.offsets[:-1]]), to_edges)


def face_windings(vertices: Floats, loops: Ragged, points: Floats) -> Floats:
    """The signed share of all directions that each loop fills, seen from its own point."""
    if vertices.shape[1] == 2:
        a, b = (vertices[loops.values[end::2]] - points for end in (0, 1))
        return np.arctan2(wedge(a, b), dot(a, b)) / (2 * np.pi)
    b = vertices[loops.values] - points[loops.rows]
    a, c = b[loops.offsets[loops.rows]], b[loops.following]
    # The solid angle of each triangle of a fan, by the formula of Van Oosterom and Strackee.
    across = norm(a) * (norm(b) * norm(c) + dot(b, c)) + norm(b) * dot(a, c) + norm(c) * dot(a, b)
    areas = cross(b - a, c - a)
    angles = loops.reduce(np.add, np.arctan2(dot(a, areas), across))
    # Seen edge on, a face fills nothing, but round-off decides the sign of each of its triangles.
    arms, normals = b[loops.offsets[:-1]], unit(loops.reduce(np.add, areas))
    return np.where(np.abs(dot(arms, normals)) <= EDGE_ON * norm(arms), 0, angles / (2 * np.pi))
