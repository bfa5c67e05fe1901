"""Joining small pieces to their neighbours, since each cell costs as much as any other."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.cut.contacts import Contacts
from hho_mpi.mesh.ragged import best_of_each


def merge(contacts: Contacts, volumes: Floats, least_volumes: Floats) -> Integers:
    """(piece,): its cell. One below its least volume, and below its neighbour's, joins the
    neighbour with which it shares most area. Nothing is joined across a periodic side.

    In each round a cell moves unless a smaller one is about to join it, or it would join a smaller
    one that is about to move, so that no long chains form.
    """
    count, is_inner = len(volumes), contacts.places > 0
    links, areas = contacts.pieces[is_inner], contacts.areas[is_inner]
    links, areas = np.vstack([links, links[:, ::-1]]), np.tile(areas, 2)
    cells = np.arange(count)
    while True:
        pairs, shared = np.unique(count * links[:, 0] + links[:, 1], return_inverse=True)
        links, areas = np.column_stack(np.divmod(pairs, count)), np.bincount(shared, areas)
        is_apart = links[:, 0] != links[:, 1]
        links, areas = links[is_apart], areas[is_apart]
        small, targets = links[best_of_each(links[:, 0], areas)].T
        is_small = volumes[small] < np.minimum(least_volumes[small], least_volumes[targets])
        small, targets = small[is_small], targets[is_small]
        if not len(small):
            return np.unique(cells, return_inverse=True)[1]

        ranks = np.full(count, count)
        ranks[small[np.argsort(volumes[small], kind="stable")]] = np.arange(len(small))
        rivals = np.full(count, count)
        np.minimum.at(rivals, targets, ranks[small])
        moves = ranks[small] < np.minimum(rivals[small], ranks[targets])
        homes = np.arange(count)
        homes[small[moves]] = targets[moves]
        volumes, links, cells = np.bincount(homes, volumes, count), homes[links], homes[cells]
