"""A grid of nearly cubic boxes, some of which are split in eight, again and again."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Octree:
    """The leaves that may hold fluid. Places and widths count the steps of the finest lattice."""

    lower: Floats  # (axis,): of the surface, as is `upper`
    upper: Floats
    steps: Integers  # (axis,): from the one to the other
    corners: Integers  # (leaf, axis): the lowest place of each, which is a multiple of its width
    widths: Integers  # (leaf,): powers of two

    def points(self, places: Integers) -> Floats:
        """(..., axis). A plane has one coordinate, whichever leaf asks."""
        inner = self.lower + (self.upper - self.lower) / self.steps * places
        return np.where(places == self.steps, self.upper, inner)

    def leaves_at(self, places: Integers) -> Integers:
        """The leaf that holds the step above each of the `places` (place, axis), or -1."""
        found = np.full(len(places), -1)
        inside = np.flatnonzero(((places >= 0) & (places < self.steps)).all(axis=1))
        for width in np.unique(self.widths):
            leaves = np.flatnonzero(self.widths == width)
            keys = self._keys(self.corners[leaves])
            order, wanted = np.argsort(keys), self._keys(places[inside] // width * width)
            near = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
            is_found = keys[near] == wanted
            found[inside[is_found]] = leaves[near[is_found]]
        return found

    def _keys(self, places: Integers) -> Integers:
        return np.ravel_multi_index(tuple(places.T), self.steps)
