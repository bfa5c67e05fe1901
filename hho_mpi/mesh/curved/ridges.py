"""Where boundary faces meet: at vertices in 2D, and along edges in 3D."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import edge_keys, edges_of, entry_pairs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm

LEAST_TURN, MOST_TURN = 0.05, 50  # degrees, between the facets of what stands for a curve


def outward_signs(mesh: Mesh, faces: Integers) -> Integers:
    return np.where(mesh.face_cells[faces, 0] >= 0, 1, -1)


def ridge_numbers(loops: Ragged, dimension: int) -> Integers:
    """(entry,): the same for all entries on one ridge."""
    keys = loops.values if dimension == 2 else edge_keys(*edges_of(loops))
    return np.unique(keys, return_inverse=True)[1]


def meetings(loops: Ragged, dimension: int) -> tuple[Integers, Integers]:
    """All ordered pairs of entries on one ridge, with each entry and itself among them."""
    entries = np.arange(len(loops.values))
    at_ridges = Ragged.from_rows(ridge_numbers(loops, dimension), entries, 0)
    first, second = entry_pairs(at_ridges, at_ridges)
    return at_ridges.values[first], at_ridges.values[second]


def angles_between(first: Floats, second: Floats) -> Floats:
    """In degrees, between unit vectors. Small ones keep their digits."""
    return np.degrees(2 * np.arctan2(norm(first - second), norm(first + second)))


def faceted(mesh: Mesh, faces: Integers) -> Booleans:
    """Which of these boundary faces meet another of them at a slight angle."""
    loops = mesh.face_vertices.take(faces)
    first, second = (loops.rows[entries] for entries in meetings(loops, mesh.dimension))
    normals = loop_geometry(mesh.points, loops).normals * outward_signs(mesh, faces)[:, None]
    angles = angles_between(normals[first], normals[second])
    return np.bincount(first[(angles > LEAST_TURN) & (angles < MOST_TURN)], None, len(faces)) > 0
