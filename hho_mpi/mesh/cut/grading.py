"""Choosing the grid that a surface cuts."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans
from hho_mpi.errors import InputError
from hho_mpi.mesh.cut.descent import Cover, Levels, descend
from hho_mpi.mesh.cut.octree import Octree
from hho_mpi.mesh.cut.patches import Patches
from hho_mpi.mesh.surface.surface import Surface

MOST_LEAVES = 2_000_000


@dataclass(frozen=True, eq=False)
class Grading:
    octree: Octree
    size: float  # given or chosen
    sharp: Booleans  # (leaf,): at an edge that sticks into the fluid, or on a thin plate
    notes: tuple[str, ...]


def grade(surface: Surface, size: float | None) -> Grading:
    volume = surface.solid.volume()
    size = size or 0.7 * 2 * volume / surface.solid.surface_area()
    if volume / size**3 > MOST_LEAVES:
        raise InputError(f"mesh.size = {size:g} would make {volume / size**3:.2g} cells.")
    levels = Levels.fitted(surface.points.min(axis=0), surface.points.max(axis=0), size, size)
    cover = Cover(surface, Patches.of(surface.points, surface.triangles), levels)
    found = descend(levels, cover, lambda _, boxes: np.zeros(len(boxes), bool))
    assert found is not None
    octree = levels.octree(found[0])
    return Grading(octree, size, np.zeros(len(octree.widths), bool), ())
