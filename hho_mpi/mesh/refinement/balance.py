"""The cells that must be split along with the marked ones."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.refinement.shapes import WHOLE
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.vertices import edge_numbers


def balanced(
    skeleton: Skeleton, marked: Booleans, tied: Booleans, conforming: Booleans
) -> Booleans:
    """(cell,): so that cells which share part of a face or an edge are at most one level apart.

    A cell is also split with the one beyond each of its `tied` (entry of cell_faces,) faces,
    and a `conforming` (cell,) one with any that has one of its edges.
    """
    mesh, can_split = skeleton.mesh, skeleton.codes != WHOLE
    faces, cells = mesh.cell_faces.values, mesh.cell_faces.rows
    joined = np.arange(mesh.face_count)
    joined[mesh.twins[:, 1]] = mesh.twins[:, 0]
    watching = np.flatnonzero((skeleton.is_finer | tied) & can_split[cells])
    watched, watchers = joined[faces[watching]], cells[watching]
    numbers, holders = _watched_edges(skeleton, conforming)
    chosen = latest = marked & can_split
    while latest.any():
        entries = mesh.cell_faces.entries(np.flatnonzero(latest)).values
        is_split = np.zeros(mesh.face_count, bool)
        is_split[joined[faces[entries[~skeleton.is_finer[entries]]]]] = True
        needed = np.zeros(mesh.cell_count, bool)
        needed[watchers[is_split[watched]]] = True
        for shape, _, corners in skeleton.groups(latest):
            edges = skeleton.vertices.with_images(corners[:, shape.edges].reshape(-1, 2))[0]
            needed[holders[_among(numbers, edge_numbers(edges))]] = True
        chosen, latest = chosen | needed, needed & ~chosen
    return chosen


def _watched_edges(skeleton: Skeleton, conforming: Booleans) -> tuple[Integers, Integers]:
    """The numbers of the edges that cannot be halved unless some cell is split, and that cell."""
    numbers, holders = [np.empty(0, int)], [np.empty(0, int)]
    for shape, cells, corners in skeleton.groups(skeleton.codes != WHOLE):
        edges = corners[:, shape.edges]
        middles = skeleton.vertices.middles(edges)
        is_halved = middles >= 0
        for ends in edges[is_halved].T:
            numbers.append(edge_numbers(np.column_stack([ends, middles[is_halved]])))
            holders.append(cells[np.nonzero(is_halved)[0]])
        numbers.append(edge_numbers(edges[conforming[cells]]).ravel())
        holders.append(np.repeat(cells[conforming[cells]], len(shape.edges)))
    return np.concatenate(numbers), np.concatenate(holders)


def _among(numbers: Integers, others: Integers) -> Booleans:
    others = np.sort(others)
    return others[np.searchsorted(others[:-1], numbers)] == numbers
