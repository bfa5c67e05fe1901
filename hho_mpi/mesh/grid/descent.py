"""Building an octree from the top down, over the fluid alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.surface.surface import Surface

CHILDREN = np.indices((2, 2, 2)).reshape(3, -1).T  # (child, axis)
SIDES = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int)])  # (side, axis)
BITS = 20  # of a box's index along one axis, in its key
NARROWING, SLAB_NARROWING = 1.25, 1.8  # the most that boxes are narrowed by, so that wider ones fit
MARGIN = 0.035  # of a box: it is kept if fluid is this near, as the cutter may move its sides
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


def descend(
    levels: Levels,
    holds_fluid: Callable[[int, Integers], Booleans],
    is_too_wide: Callable[[int, Integers], Booleans],
    most: float = np.inf,
) -> tuple[Boxes, Boxes] | None:
    """The leaves, and the boxes that were split; or nothing, if the leaves are over `most`."""
    leaves, split, count = {}, {}, 0
    level, boxes = levels.top, np.zeros((1, 3), int)
    while len(boxes):
        if count + len(boxes) > most:
            return None
        is_split = np.full(len(boxes), level > levels.widest)
        if level <= levels.widest and level > levels.top - BITS:
            is_split = is_too_wide(level, boxes)
        if not is_split.all():
            leaves[level] = boxes[~is_split]
            count += len(leaves[level])
        split[level] = boxes[is_split]
        level, boxes = level - 1, (2 * boxes[is_split, None] + CHILDREN).reshape(-1, 3)
        boxes = boxes[levels.holds(level, boxes)]
        if len(boxes):
            boxes = boxes[holds_fluid(level, boxes)]
    return leaves, split


def balanced(levels: Levels, split: Boxes) -> Callable[[int, Integers], Booleans]:
    """Which boxes to split, with those, so that leaves with a common side are a level apart."""
    wanted, parents = {}, np.empty((0, 3), int)
    for level in sorted(split):
        boxes = np.concatenate([split[level], parents])
        wanted[level], firsts = np.unique(keys_of(boxes), return_index=True)
        neighbours = (boxes[firsts, None] + SIDES).reshape(-1, 3)
        parents = np.concatenate([boxes[firsts], neighbours[levels.holds(level, neighbours)]]) // 2
    return lambda level, boxes: np.isin(keys_of(boxes), wanted.get(level, []))


class Cover:
    """Tells which boxes may hold fluid, level by level downwards. It misses none that does."""

    def __init__(self, surface: Surface, levels: Levels) -> None:
        self._surface, self._levels = surface, levels
        in_boxes = (surface.points - levels.lower) / levels.sides(0)
        self._patches = Patches.of(in_boxes, surface.triangles)

    def __call__(self, level: int, boxes: Integers) -> Booleans:
        is_wet = self._is_touched(level, boxes)
        is_wet[~is_wet] = is_in_fluid(self._surface, self._levels.centres(level, boxes[~is_wet]))
        return is_wet

    def _is_touched(self, level: int, boxes: Integers) -> Booleans:
        """Patches that touch none of the boxes are forgotten."""
        if level > self._levels.top - 2:
            return np.ones(len(boxes), bool)
        width = 2.0**level
        patches = self._patches.no_wider_than(0.6 * width)
        centres, reaches = patches.centres() / width, patches.reaches() / width
        lowest = np.maximum(centres - reaches - MARGIN, 0).astype(int)
        spans = (centres + reaches + MARGIN).astype(int) - lowest  # 0 or 1
        blocks = keys_of(lowest) * 8 + spans @ [4, 2, 1]
        _, firsts, block_of = np.unique(blocks, return_index=True, return_inverse=True)
        touched = keys_of(lowest[firsts, None] + spans[firsts, None] * CHILDREN)
        keys = keys_of(boxes)
        self._patches = patches.take(np.isin(touched, keys).any(axis=1)[block_of])
        return np.isin(keys, touched)


def is_in_fluid(surface: Surface, points: Floats) -> Booleans:
    return np.array(surface.solid.winding_number(np.ascontiguousarray(points)), int) != 0


def keys_of(boxes: Integers) -> Integers:
    return (boxes[..., 0] << 2 * BITS) + (boxes[..., 1] << BITS) + boxes[..., 2]
