"""The graphs of a mesh: connected pieces, and an order that keeps neighbours close."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, reverse_cuthill_mckee

from hho_mpi.arrays import Integers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged


def pieces(count: int, first: Integers, second: Integers) -> Integers:
    """The connected piece of each node, given the two ends of each link."""
    return connected_components(_graph(count, first, second), directed=False)[1].astype(np.int64)


def walk(following: Integers, start: int) -> Integers:
    """The nodes that are met from `start` on, until one comes again."""
    graph = _graph(len(following), np.arange(len(following)), following)
    return breadth_first_order(graph, start, return_predecessors=False).astype(np.int64)


def neighbours(count: int, first: Integers, second: Integers) -> Ragged:
    """The nodes that are linked to each node."""
    graph = _graph(count, first, second)
    graph += graph.T
    return Ragged(graph.indptr, graph.indices)


def in_banded_order(mesh: Mesh) -> tuple[Mesh, Integers]:
    """Cells in reverse Cuthill-McKee order, faces as cells meet them, and none unused.

    Also gives the new number of each face. Tags and notes are left behind.
    """
    links = mesh.face_cells[mesh.face_cells.min(axis=1) >= 0]
    graph = _graph(mesh.cell_count, links.ravel(), links[:, ::-1].ravel())
    cells = reverse_cuthill_mckee(graph, symmetric_mode=True).astype(np.int64)
    met = mesh.cell_faces.take(cells).values
    faces = met[np.sort(np.unique(met, return_index=True)[1])]
    numbers = np.full(mesh.face_count, -1)
    numbers[faces] = np.arange(len(faces))
    return mesh.extract(cells, faces), numbers


def _graph(count: int, first: Integers, second: Integers) -> csr_matrix:
    return csr_matrix((np.ones(len(first), bool), (first, second)), shape=(count, count))
