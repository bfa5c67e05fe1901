"""The nodes of high-order cells, from a file's numbering to that of the repaired mesh."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.curved.from_nodes import Nodes, bulge_shares
from hho_mpi.mesh.loops import edge_keys, edges_of
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.repair.points import own_axes
from hho_mpi.mesh.tolerances import JOIN


def curved_edges(raw: RawMesh) -> Integers:
    """(edge, end), in the file's numbering."""
    found = [edges.corners[bulge_shares(raw.points, edges) > JOIN] for edges in _edges(raw)]
    return np.concatenate([np.empty((0, 2), int), *found])


def faces_with_edges(loops: Ragged, edges: Integers) -> Booleans:
    """(face,): those that have one of the `edges` (edge, end)."""
    return loops.reduce(np.logical_or, np.isin(edge_keys(*edges_of(loops)), edge_keys(*edges.T)))


def nodes_on(mesh: Mesh, raw: RawMesh) -> list[Nodes]:
    """Nothing, if the cells are straight. Repair keeps vertices where they are, or merges them
    with one that is very near, so they are found again by position."""
    faces = [Nodes(each.corners, raw.points[each.nodes], each.places) for each in raw.face_nodes]
    if not len(curved_edges(raw)) and not faces:
        return []
    axes, given = own_axes(raw), [each for each in _edges(raw) + faces if len(each.corners)]
    corners = np.unique(np.concatenate([each.corners.ravel() for each in given]))
    numbers = np.zeros(len(raw.points), int)
    used = np.unique(mesh.face_vertices.values)
    numbers[corners] = used[KDTree(mesh.points[used]).query(raw.points[corners][:, axes])[1]]
    return [
        replace(each, corners=numbers[each.corners], positions=each.positions[..., axes])
        for each in given
    ]


def _edges(raw: RawMesh) -> list[Nodes]:
    return [
        Nodes(
            table[:, [0, -1]],
            raw.points[table[:, 1:-1]],
            np.linspace(0, 1, table.shape[1])[1:-1, None],
        )
        for table in raw.edge_nodes
    ]
