"""Wanted sizes, scaled to a middle size, and about how many cells they make."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.grid.descent import descend
from hho_mpi.mesh.grid.levels import Boxes, Levels
from hho_mpi.mesh.grid.sizing import Sizing
from hho_mpi.mesh.grid.sources import OVERSIZE, Sources

MERGED_DEPTH = -0.2  # widths: a leaf whose centre is deeper in the solid is likely to join another


@dataclass(frozen=True, eq=False)
class Plan:
    sizing: Sizing
    size: float  # of the boxes of level 0
    most_leaves: int
    edge_levels: int = 2
    has_long_jets: bool = True
    finest: float = -np.inf  # the lowest level

    @property
    def ratio(self) -> float:
        return self.size / self.sizing.middle

    @cached_property
    def levels(self) -> Levels:
        points = self.sizing.survey.surface.points
        largest = OVERSIZE * self.ratio * self.sizing.largest
        lower, upper = points.min(axis=0), points.max(axis=0)
        is_slab = self.sizing.is_between_mirrors & (upper - lower < largest)
        return Levels.fitted(lower, upper, self.size, largest, is_slab)

    @cached_property
    def sources(self) -> Sources:
        edges = self.sizing.edges[: self.edge_levels]
        jets = [self.sizing.long_jets] if self.has_long_jets else []
        return Sources.joined([self.sizing.sources, *jets, *edges]).scaled(self.ratio)

    @cached_property
    def sketch(self) -> tuple[Boxes, Boxes] | None:
        """The leaves and split boxes, unbalanced, about where the fluid is; unless too many."""
        return descend(self.levels, self._may_hold_fluid, self._is_too_wide, self.most_leaves)

    @cached_property
    def cells(self) -> float:
        """About how many the cutter would make."""
        if self.sketch is None:
            return np.inf
        leaves = self.sketch[0].items()
        return sum(np.count_nonzero(self._is_deeper(MERGED_DEPTH, *some)) for some in leaves)

    def _may_hold_fluid(self, level: int, boxes: Integers) -> Booleans:
        return self._is_deeper(-1, level, boxes)

    def _is_deeper(self, widths: float, level: int, boxes: Integers) -> Booleans:
        depths = self.sizing.survey.depths(self.levels.centres(level, boxes))
        return depths > widths * self.levels.sides(level).max()

    def _is_too_wide(self, level: int, boxes: Integers) -> Booleans:
        if level <= self.finest:
            return np.zeros(len(boxes), bool)
        width, centres = self.levels.sides(level).max(), self.levels.centres(level, boxes)
        return self.sources.want_less(self.size * 2.0**level / OVERSIZE, centres, width)
