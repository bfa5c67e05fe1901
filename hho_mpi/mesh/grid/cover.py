"""Which boxes may hold fluid."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.grid.bins import keys_of
from hho_mpi.mesh.grid.descent import CHILDREN
from hho_mpi.mesh.grid.levels import Levels
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.surface.surface import Surface

WET_MARGIN = 0.035  # of a box: it is kept if fluid is this near, as the cutter may move its sides


class Cover:
    """Tells which boxes may hold fluid, level by level downwards. It misses none that does."""

    def __init__(self, surface: Surface, levels: Levels) -> None:
        self._surface, self._levels = surface, levels
        in_boxes = (surface.points - levels.lower) / levels.sides(0)
        self._patches = Patches.of(in_boxes, surface.triangles)

    def __call__(self, level: int, boxes: Integers) -> Booleans:
        is_wet = self._is_touched(level, boxes)
        is_wet[~is_wet] = self._surface.contains(self._levels.centres(level, boxes[~is_wet]))
        return is_wet

    def _is_touched(self, level: int, boxes: Integers) -> Booleans:
        """Patches that touch none of the boxes are forgotten."""
        if level > self._levels.top - 2:
            return np.ones(len(boxes), bool)
        width = 2.0**level
        patches = self._patches.no_wider_than(0.6 * width)
        centres, reaches = patches.centres() / width, patches.reaches() / width
        lowest = np.maximum(centres - reaches - WET_MARGIN, 0).astype(int)
        spans = (centres + reaches + WET_MARGIN).astype(int) - lowest  # 0 or 1
        blocks = keys_of(lowest) * 8 + spans @ [4, 2, 1]
        _, firsts, block_of = np.unique(blocks, return_index=True, return_inverse=True)
        touched = keys_of(lowest[firsts, None] + spans[firsts, None] * CHILDREN)
        keys = keys_of(boxes)
        self._patches = patches.take(np.isin(touched, keys).any(axis=1)[block_of])
        return np.isin(keys, touched)
