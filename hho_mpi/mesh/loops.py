"""Faces as loops of vertex numbers: comparing, reversing and tidying them."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.ragged import Ragged


def pair_keys(first: Integers, second: Integers) -> Integers:
    """A 64-bit hash of each ordered pair, by the SplitMix64 mixing function."""
    keys = first.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + second.astype(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))


def edge_keys(starts: Integers, ends: Integers) -> Integers:
    """A hash of each edge, the same in both directions."""
    return pair_keys(np.minimum(starts, ends), np.maximum(starts, ends))


def edges_of(loops: Ragged) -> tuple[Integers, Integers]:
    """The vertices at the start and end of the edge that follows each entry."""
    return loops.values, loops.values[loops.following]


def fingerprints(loops: Ragged) -> tuple[Integers, Integers]:
    """A key that ignores where a loop starts and its direction, and that direction as 1 or -1."""
    keys, senses = np.zeros(len(loops), np.uint64), np.ones(len(loops), np.int64)
    for rows, vertices in loops.tables():
        size = vertices.shape[1]
        if size < 2:
            continue
        keys[rows] = edge_keys(vertices, np.roll(vertices, -1, axis=1)).sum(axis=1)
        each, lowest = np.arange(len(rows)), vertices.argmin(axis=1)
        rising = vertices[each, (lowest + 1) % size] < vertices[each, lowest - 1]
        senses[rows] = np.where(lowest == 0 if size == 2 else rising, 1, -1)
    return keys, senses


def reverse(loops: Ragged, chosen: Booleans) -> Ragged:
    rows = np.flatnonzero(chosen)
    entries = loops.entries(rows)
    mirrors = (loops.offsets[rows] + loops.offsets[rows + 1] - 1)[entries.rows] - entries.values
    values = loops.values.copy()
    values[entries.values] = loops.values[mirrors]
    return Ragged(loops.offsets, values)


def without_repeats(loops: Ragged) -> Ragged:
    """Drop the edges that end where they start."""
    return loops.keep(np.not_equal(*edges_of(loops)))


def entry_pairs(first: Ragged, second: Ragged) -> tuple[Integers, Integers]:
    """The position of each entry of `first` with that of each entry in the same row of `second`."""
    partners = second.entries(first.rows)
    return partners.rows, partners.values


def look_up(keys: Integers, wanted: Integers) -> Integers:
    """The position of each wanted key among the keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def fans(loops: Ragged) -> tuple[Integers, Integers]:
    """The triangles (triangle, corner) round the first vertex of each loop, and their loops."""
    positions, rows, following = np.arange(len(loops.values)), loops.rows, loops.following
    firsts = loops.offsets[rows]
    inner = (positions != firsts) & (following != firsts)
    return loops.values[np.stack([firsts, positions, following], axis=1)[inner]], rows[inner]
