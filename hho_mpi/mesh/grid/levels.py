"""Lattices of boxes, each twice as wide as the one before, that fit a bounding box."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.grid.octree import Octree

NARROWING, SLAB_NARROWING = 1.25, 1.8  # the most that boxes are narrowed by, so that wider ones fit
SLACK = 1e-6  # of a box: more than round-off

Boxes = dict[int, Integers]  # the indices (box, axis) of some boxes of each level


@dataclass(frozen=True, eq=False)
class Levels:
    """Lattices over a bounding box. The boxes of level l are 2^l times as wide as those of 0."""

    lower: Floats  # (axis,), as is `upper`
    upper: Floats
    counts: Integers  # (axis,): of boxes of level 0
    widest: int  # the highest level whose boxes fill the bounding box exactly

    @classmethod
    def fitted(
        cls, lower: Floats, upper: Floats, size: float, largest: float, is_slab: Booleans
    ) -> Levels:
        """Boxes of level 0 at most `size` wide, and wider ones up to `largest` where they fit.

        Across a slab (axis,), they are narrowed further, so that one may span its thickness.
        """
        least = np.maximum(np.ceil((upper - lower) / size - SLACK), 1).astype(int)
        counts, widest = least, 0
        while size * 2 ** (widest + 1) <= largest:
            rounded = -(-least // 2 ** (widest + 1)) * 2 ** (widest + 1)
            if (rounded > np.where(is_slab, SLAB_NARROWING, NARROWING) * least).any():
                break
            counts, widest = rounded, widest + 1
        return cls(lower, upper, counts, widest)

    @property
    def top(self) -> int:
        """The level at which one box covers all."""
        return int(self.counts.max() - 1).bit_length()

    def sides(self, level: int) -> Floats:
        """(axis,)"""
        return (self.upper - self.lower) / self.counts * 2.0**level

    def centres(self, level: int, boxes: Integers) -> Floats:
        return self.lower + (boxes + 0.5) * self.sides(level)

    def holds(self, level: int, boxes: Integers) -> Booleans:
        return ((boxes >= 0) & (boxes * 2.0**level < self.counts)).all(axis=-1)

    def octree(self, leaves: Boxes) -> Octree:
        finest = min(0, *leaves)
        widths = [np.full(len(boxes), 2 ** (level - finest)) for level, boxes in leaves.items()]
        corners = [boxes * 2 ** (level - finest) for level, boxes in leaves.items()]
        steps = self.counts * 2**-finest
        return Octree(
            self.lower, self.upper, steps, np.concatenate(corners), np.concatenate(widths)
        )
