"""The cells at edges and corners where a flow is not smooth, however high the degree."""

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.mesh.curved.ridges import angles_between, meetings, outward_signs
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.vectors import dot

SMOOTH, AT_A_CHANGE, AT_AN_EDGE = range(3)
LEAST_TURN, LEAST_IF_CURVED = 25, 60  # degrees, at an edge that sticks into the fluid


def singularities(whole: WholeMesh) -> Integers:
    """(cell,): whether it touches such an edge, or else a place where the boundary section changes.

    A cut mesh has none: its cells are split once in each round, since each time cuts it anew.
    """
    mesh = whole.mesh
    if mesh.facets is not None:
        return np.full(mesh.cell_count, SMOOTH)
    outer = np.setdiff1d(mesh.boundary_faces, mesh.twins)
    loops, of_vertices = mesh.face_vertices.take(outer), np.full(len(mesh.points), SMOOTH)
    if len(outer):
        entries, others = meetings(loops, mesh.dimension)
        first, second = loops.rows[entries], loops.rows[others]
        geometry = loop_geometry(mesh.points, loops)
        normals = geometry.normals * outward_signs(mesh, outer)[:, None]
        is_curved = mesh.curved_faces[outer[first]] | mesh.curved_faces[outer[second]]
        turns = angles_between(normals[first], normals[second])
        sticks_in = dot(normals[first], geometry.centres[second] - geometry.centres[first]) >= 0
        is_edge = (sticks_in & (turns > np.where(is_curved, LEAST_IF_CURVED, LEAST_TURN))) | (
            turns > 179
        )
        is_change = whole.face_boundaries[outer[first]] != whole.face_boundaries[outer[second]]
        # In 3D the two faces run along their ridge in turn, or else alike, so take both its ends.
        ends = [entries, loops.following[entries]][: mesh.dimension - 1]
        for kind, is_of_kind in ((AT_A_CHANGE, is_change), (AT_AN_EDGE, is_edge)):
            of_vertices[loops.values[np.array(ends)[:, is_of_kind]]] = kind
    of_faces = mesh.face_vertices.reduce(np.maximum, of_vertices[mesh.face_vertices.values])
    return mesh.cell_faces.reduce(np.maximum, of_faces[mesh.cell_faces.values])
