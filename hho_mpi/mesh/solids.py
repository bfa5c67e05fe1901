"""Leaving the cells of solid regions out of the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.loops import edge_keys, edges_of
from hho_mpi.mesh.mesh import Mesh


@dataclass(frozen=True)
class Parted:
    fluid: Mesh
    faces: Integers  # (face of the fluid,): its number in the mesh that had the solids
    nodes: list[Nodes]  # of the fluid
    solids: Mesh


def leave_out(mesh: Mesh, solid: Booleans, nodes: Sequence[Nodes]) -> Parted:
    """The faces between the fluid and the `solid` (cell,) become boundary faces of both."""
    fluid, faces = _part(mesh, np.flatnonzero(~solid))
    kept = _nodes_of(mesh, faces, nodes) if nodes else []
    return Parted(fluid, faces, kept, _part(mesh, np.flatnonzero(solid))[0])


def _part(mesh: Mesh, cells: Integers) -> tuple[Mesh, Integers]:
    """Every tag stays, even if it is left with no faces."""
    faces = np.unique(mesh.cell_faces.take(cells).values)
    numbers = np.full(mesh.face_count, -1)
    numbers[faces] = np.arange(len(faces))
    tags = [replace(tag, faces=np.setdiff1d(numbers[tag.faces], -1)) for tag in mesh.tags]
    return replace(mesh.extract(cells, faces), tags=tuple(tags), notes=mesh.notes), faces


def _nodes_of(mesh: Mesh, faces: Integers, nodes: Sequence[Nodes]) -> list[Nodes]:
    """Those that some `faces` need, with the vertices numbered as `Mesh.extract` does."""
    loops = mesh.face_vertices.take(faces)
    vertices, kept = np.unique(loops.values), []
    # An edge may run through a solid from one vertex of its wall to another.
    gone = np.setdiff1d(edge_keys(*edges_of(mesh.face_vertices)), edge_keys(*edges_of(loops)))
    for each in nodes:
        rows = np.isin(each.corners, vertices).all(axis=1)
        if each.corners.shape[1] == 2:
            rows &= ~np.isin(edge_keys(*each.corners.T), gone)
        if rows.any():
            corners = np.searchsorted(vertices, each.corners[rows])
            kept.append(replace(each, corners=corners, positions=each.positions[rows]))
    return kept
