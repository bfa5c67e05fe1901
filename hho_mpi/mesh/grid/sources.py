"""The wanted size of cells, as the least of many cones: size + growth (distance - reach)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.rows import Rows

GROWTH = 0.8  # of the size, over the distance
OVERSIZE = 1.55  # a box is halved if it is wider than this many times the wanted size


@dataclass(frozen=True, eq=False)
class Sources(Rows):
    centres: Floats  # (source, axis)
    sizes: Floats  # (source,), as are the others
    reaches: Floats
    growths: Floats

    @classmethod
    def of(cls, centres: Floats, sizes: Floats, reaches: Floats, growth: float = GROWTH) -> Sources:
        return cls(centres, sizes, reaches, np.full(len(sizes), growth))

    def scaled(self, ratio: float) -> Sources:
        return Sources(self.centres, ratio * self.sizes, self.reaches, ratio * self.growths)

    def want_less(self, size: float, points: Floats, width: float = 0) -> Booleans:
        """Whether the wanted size is below `size` in the box of this width round each point.

        A box counts as the ball within it, but a source in one of its corners is not missed.
        """
        finer = self.take(self.sizes < size)
        radii = finer.reaches + (size - finer.sizes) / finer.growths + width / 2
        return is_in_balls(points, finer.centres, np.maximum(radii, 0.87 * width))


def is_in_balls(points: Floats, centres: Floats, radii: Floats) -> Booleans:
    """Lifted into a fourth dimension by sqrt(largest^2 - radius^2), the balls are of one size."""
    if not len(radii) or not len(points):
        return np.zeros(len(points), bool)
    largest = radii.max()
    tree = KDTree(np.column_stack([centres, np.sqrt(largest**2 - radii**2)]), balanced_tree=False)
    lifted = np.column_stack([points, np.zeros(len(points))])
    return np.isfinite(tree.query(lifted, distance_upper_bound=largest)[0])
