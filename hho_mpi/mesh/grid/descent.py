"""Building an octree from the top down, over the fluid alone."""

from collections.abc import Callable

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.grid.bins import KEY_BITS, keys_of
from hho_mpi.mesh.grid.levels import Boxes, Levels

CHILDREN = np.indices((2, 2, 2)).reshape(3, -1).T  # (child, axis)
SIDES = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int)])  # (side, axis)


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
        if level <= levels.widest and level > levels.top - KEY_BITS:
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
