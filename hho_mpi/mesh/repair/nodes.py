"""The nodes of high-order cells, from a file's numbering to that of the repaired mesh."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.from_nodes import Nodes, bulge_shares
from hho_mpi.mesh.loops import edge_keys, edges_of
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import FaceNodes, RawMesh
from hho_mpi.mesh.repair.points import own_axes
from hho_mpi.mesh.tolerances import JOIN


def curved_edges(raw: RawMesh) -> Integers:
    """(edge, end), in the file's numbering."""
    given = stated_nodes(raw.points, raw.edge_nodes)
    found = [edges.corners[bulge_shares(raw.points, edges) > JOIN] for edges in given]
    return np.concatenate([np.empty((0, 2), int), *found])


def faces_with_edges(loops: Ragged, edges: Integers) -> Booleans:
    """(face,): those that have one of the `edges` (edge, end)."""
    return loops.reduce(np.logical_or, np.isin(edge_keys(*edges_of(loops)), edge_keys(*edges.T)))


def nodes_on(mesh: Mesh, raw: RawMesh) -> list[Nodes]:
    """Nothing, if the cells are straight. Repair keeps vertices where they are, or merges them
    with one that is very near, so they are found again by position."""
    if not len(curved_edges(raw)) and not raw.face_nodes:
        return []
    axes, given = own_axes(raw), stated_nodes(raw.points, raw.edge_nodes, raw.face_nodes)
    corners = np.unique(np.concatenate([each.corners.ravel() for each in given]))
    numbers = np.zeros(len(raw.points), int)
    used = np.unique(mesh.face_vertices.values)
    numbers[corners] = used[KDTree(mesh.points[used]).query(raw.points[corners][:, axes])[1]]
    return [
        replace(each, corners=numbers[each.corners], positions=each.positions[..., axes])
        for each in given
    ]


def stated_nodes(
    points: Floats, edge_nodes: Sequence[Integers], face_nodes: Sequence[FaceNodes] = ()
) -> list[Nodes]:
    """In the file's numbering."""
    edges = [
        Nodes(
            table[:, [0, -1]],
            points[table[:, 1:-1]],
            np.linspace(0, 1, table.shape[1])[1:-1, None],
        )
        for table in edge_nodes
    ]
    faces = [Nodes(each.corners, points[each.nodes], each.places) for each in face_nodes]
    return [each for each in edges + faces if len(each.corners)]
