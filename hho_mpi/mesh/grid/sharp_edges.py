"""Finer cells along the edges that stick into the fluid."""

import numpy as np

from hho_mpi.mesh.grid.creases import Creases, blurred_angles
from hho_mpi.mesh.grid.sources import OVERSIZE, Sources
from hho_mpi.mesh.surface.edges import Edges
from hho_mpi.mesh.surface.surface import Surface

SHARP_ANGLES = np.radians([60, 130])  # beyond each, an edge gets one more level


def along_sharp_edges(
    surface: Surface, edges: Edges, sources: Sources, middle: float, largest: float
) -> list[Sources]:
    """Each edge is judged at the size that the cells round it would have without it."""
    creases, lower = Creases.of(surface, edges), surface.points.min(axis=0)
    size = middle * 2 ** np.floor(np.log2(OVERSIZE * largest / middle))
    found = [[sources.take(np.empty(0, int))] for _ in SHARP_ANGLES]
    while (creases.angles > 0).any():
        creases = creases.no_longer_than(size / 4)
        centres, weights, bins = creases.binned(lower, size / 4)
        is_finer = sources.want_less(size / OVERSIZE, centres)
        points = centres[(weights > 0) & ~is_finer]
        angles = blurred_angles(points, centres, weights, size / 2)
        for level, least in enumerate(SHARP_ANGLES):
            sharp = points[angles > least]
            sizes = np.full(len(sharp), size / 2 ** (level + 1))
            found[level].append(Sources.of(sharp, sizes, sizes / 4, np.inf))
        is_kept = sources.want_less(size / OVERSIZE, centres, size)
        creases, size = creases.take(is_kept[bins]), size / 2
    return [Sources.joined(parts) for parts in found]
