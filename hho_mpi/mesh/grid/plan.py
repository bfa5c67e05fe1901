"""Wanted sizes, scaled to a middle size, and cut down to what a laptop can solve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.grid.descent import Boxes, Levels, descend
from hho_mpi.mesh.grid.sizing import TOLERANCE, Sizing
from hho_mpi.mesh.grid.sources import Sources

BUDGET = 3000  # cells, where no size is given
MERGED = -0.2  # widths: a leaf whose centre is deeper in the solid is likely to join another


@dataclass(frozen=True, eq=False)
class Plan:
    sizing: Sizing
    size: float  # of the boxes of level 0
    most: int = 4 * BUDGET  # leaves
    edge_levels: int = 2
    has_long_jets: bool = True
    finest: float = -np.inf  # the lowest level

    @property
    def ratio(self) -> float:
        return self.size / self.sizing.middle

    @cached_property
    def levels(self) -> Levels:
        points = self.sizing.survey.surface.points
        largest = TOLERANCE * self.ratio * self.sizing.largest
        lower, upper = points.min(axis=0), points.max(axis=0)
        is_slab = self.sizing.is_mirrored & (upper - lower < largest)
        return Levels.fitted(lower, upper, self.size, largest, is_slab)

    @cached_property
    def sources(self) -> Sources:
        edges = self.sizing.edges[: self.edge_levels]
        jets = [self.sizing.long_jets] if self.has_long_jets else []
        return Sources.joined([self.sizing.sources, *jets, *edges]).scaled(self.ratio)

    @cached_property
    def sketch(self) -> tuple[Boxes, Boxes] | None:
        """The leaves and split boxes, unbalanced, about where the fluid is; unless too many."""
        return descend(self.levels, self._may_hold_fluid, self._is_too_wide, self.most)

    @cached_property
    def cells(self) -> float:
        """About how many the cutter would make."""
        if self.sketch is None:
            return np.inf
        leaves = self.sketch[0].items()
        return sum(np.count_nonzero(self._is_deeper(MERGED, *some)) for some in leaves)

    def _may_hold_fluid(self, level: int, boxes: Integers) -> Booleans:
        return self._is_deeper(-1, level, boxes)

    def _is_deeper(self, widths: float, level: int, boxes: Integers) -> Booleans:
        depths = self.sizing.survey.depths(self.levels.centres(level, boxes))
        return depths > widths * self.levels.sides(level).max()

    def _is_too_wide(self, level: int, boxes: Integers) -> Booleans:
        if level <= self.finest:
            return np.zeros(len(boxes), bool)
        width, centres = self.levels.sides(level).max(), self.levels.centres(level, boxes)
        return self.sources.want_less(self.size * 2.0**level / TOLERANCE, centres, width)


def within_budget(sizing: Sizing) -> tuple[Plan, tuple[str, ...]]:
    """Edges give way, then jets, then the bulk if it leaves little room, then narrow places."""
    whole = plan = Plan(sizing, sizing.middle)
    while plan.cells > BUDGET and plan.edge_levels:
        plan = replace(plan, edge_levels=plan.edge_levels - 1)
    if plan.cells > BUDGET:
        plan = replace(plan, has_long_jets=False)
    if plan.cells <= BUDGET:
        return plan, _notes(whole, plan)
    bulk = replace(plan, finest=0)
    while bulk.cells > 0.7 * BUDGET:
        factor = np.clip((bulk.cells / (0.7 * BUDGET)) ** (1 / 3), 1.1, 2)
        bulk = replace(bulk, size=float(factor * bulk.size))
    plan, finer = bulk, replace(bulk, finest=-1)
    while finer.cells <= BUDGET and len(_unresolved(plan).sizes):
        plan, finer = finer, replace(finer, finest=finer.finest - 1)
    return plan, _notes(whole, plan)


def _unresolved(plan: Plan) -> Sources:
    return plan.sources.take(plan.sources.sizes < plan.size * 2.0**plan.finest / TOLERANCE)


def _notes(whole: Plan, plan: Plan) -> tuple[str, ...]:
    losses = []
    if plan.size > whole.size:
        losses.append(f"all cells are {plan.ratio:.2g} times as wide as they should be")
    narrow = _unresolved(plan)
    if len(narrow.sizes):
        worst = narrow.sizes.argmin()
        place = ", ".join(f"{coordinate:.4g}" for coordinate in narrow.centres[worst])
        losses.append(
            f"narrow places and small parts have cells of {plan.size * 2.0**plan.finest:.3g}, "
            f"though that at ({place}) needs {narrow.sizes[worst] / plan.ratio:.3g}"
        )
    if not plan.has_long_jets and len(plan.sizing.long_jets.sizes):
        losses.append("jets are followed only a short way")
    if any(len(edges.sizes) for edges in plan.sizing.edges[plan.edge_levels :]):
        losses.append(f"sharp edges are {'less' if plan.edge_levels else 'not'} refined")
    if not losses:
        return ()
    count = f"about {whole.cells:.0f}" if np.isfinite(whole.cells) else f"over {whole.most}"
    return (
        f"The grid is held to about {BUDGET} cells, so the flow may be under-resolved: "
        f"{'; '.join(losses)}. Set mesh.size = {whole.size:.3g} for the whole refinement, "
        f"which takes {count} cells.",
    )
