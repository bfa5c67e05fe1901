"""Graph partitioning, by METIS."""

import numpy as np
import pymetis

from partition.arrays import Array


def split_cells(entity_cells: Array, weights: Array, parts: int) -> Array:
    """The part of each cell, so that weights balance and few entities are cut.

    `entity_cells` (entity, 2) holds the cells on both sides of each entity, or -1 for none.
    `weights` (cell,) are positive integers. With more parts than cells, the last stay empty.
    """
    count = len(weights)
    if parts == 1 or parts >= count:
        return np.arange(count) % parts

    is_link = (entity_cells.min(axis=1) >= 0) & (entity_cells[:, 0] != entity_cells[:, 1])
    first, second = entity_cells[is_link].astype(np.int64).T
    links = np.unique(np.concatenate([first * count + second, second * count + first]))
    offsets = np.searchsorted(links, count * np.arange(count + 1))
    graph = pymetis.CSRAdjacency(offsets, links % count)
    _, membership = pymetis.part_graph(parts, graph, vweights=weights, recursive=True)
    return np.asarray(membership, np.int64)
