"""Choosing the next round's degree, and how often to split each cell, by a model of their effect.

Splitting a cell once, and raising the degree by one, each leave a share of its part in the error. A
round aims at a fixed gain, by the splits that gain most for their cost. Its degree is a step
towards the one with which the tolerance itself would cost least.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.accuracy.singularities import AT_A_CHANGE, AT_AN_EDGE, SMOOTH
from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.space.basis import mode_count

HIGHEST_DEGREE = {2: 10, 3: 6}  # by dimension
AIM = 0.7  # of the tolerance, so that the last round is not just short of it
GAIN = {2: 15, 3: 6}  # of a round, by dimension
MOST_GROWTH = 4  # of the cost, in a round
LEFT_BY_A_SPLIT = {AT_A_CHANGE: 0.25, AT_AN_EDGE: 0.47}
LEFT_BY_A_DEGREE = {SMOOTH: (0.08, 0.6), AT_A_CHANGE: (0.3, 0.6), AT_AN_EDGE: (0.6, 0.7)}
MOST_SPLITS, MOST_AT_ONCE = 24, 5  # of one cell: foreseen, and in one round


@dataclass(frozen=True)
class Splits:
    """Each split that might be made, the best first."""

    cells: Integers
    left: Floats  # the error, once this and all before are made; the first is before any
    added: Floats  # likewise, the cells

    def needed(self, goal: float) -> int:
        """All, if they cannot reach it."""
        return min(int(np.searchsorted(-self.left, -goal)), len(self.cells))


@dataclass(frozen=True)
class Forecast:
    """Of the whole mesh, as it is now."""

    dimension: int
    degree: int
    parts: Floats  # (cell,): of the error, in units of the tolerance
    decays: Floats  # (cell,): of the velocity's energy, from one degree to the next
    singularities: Integers  # (cell,)
    can_split: Booleans  # (cell,)

    def choose(self, excess: float, highest: int) -> tuple[int, Integers]:
        """The degree, and the cells to split, each as often as it is listed and the best first.
        The error is now `excess` times the tolerance."""
        total = self.parts.sum()
        final = AIM * total / excess
        degrees = range(self.degree, max(HIGHEST_DEGREE[self.dimension], self.degree) + 1)
        best = min(degrees, key=lambda degree: self._cost_of_reaching(degree, final))
        degree = min(best, highest)
        splits = self._splits(degree, in_one_round=True)
        needed = splits.needed(max(final, min(total / GAIN[self.dimension], splits.left[0] / 2)))
        most_cells = len(self.parts) * MOST_GROWTH * self._cost(self.degree) / self._cost(degree)
        affordable = np.searchsorted(len(self.parts) + splits.added, most_cells, side="right") - 1
        # What one round's splits cannot reach is not worth chasing into the smallest parts.
        useful = splits.needed(splits.left[-1] + (splits.left[0] - splits.left[-1]) / 20)
        return degree, splits.cells[: min(needed, useful, max(affordable, 0))]

    def _cost_of_reaching(self, degree: int, goal: float) -> tuple[float, float]:
        """By how much it would be missed, and the cost."""
        splits = self._splits(degree, in_one_round=False)
        count = splits.needed(goal)
        cost = (len(self.parts) + splits.added[count]) * self._cost(degree)
        return max(splits.left[count] / goal, 1), cost

    def _cost(self, degree: int) -> float:
        """Of a cell. The power is measured."""
        return mode_count(degree, self.dimension - 1) ** ((self.dimension + 1) / 2)

    def _splits(self, degree: int, in_one_round: bool) -> Splits:
        """Each further split of a smooth cell splits all its children. At an edge, it splits those
        that touch the edge."""
        kinds, children = self.singularities, 2**self.dimension
        limits = np.array([LEFT_BY_A_DEGREE[kind] for kind in sorted(LEFT_BY_A_DEGREE)])[kinds]
        parts = self.parts * np.clip(self.decays, *limits.T) ** (degree - self.degree)
        shares = np.array([0.5 ** (1.5 * degree + 1), *LEFT_BY_A_SPLIT.values()])[kinds]
        spreads = np.where(kinds == SMOOTH, children, children // 4)
        most = np.where(kinds == SMOOTH, *((1, MOST_AT_ONCE) if in_one_round else (4, MOST_SPLITS)))
        cells = np.repeat(np.arange(len(parts)), most * self.can_split)
        levels = np.arange(len(cells)) - np.searchsorted(cells, cells)
        gains = parts[cells] * shares[cells] ** levels * (1 - shares[cells])
        costs = (children - 1.0) * spreads[cells] ** levels
        order = np.argsort(-gains / costs, kind="stable")
        left = np.maximum(parts.sum() - np.append(0, gains[order].cumsum()), 0)
        return Splits(cells[order], left, np.append(0, costs[order].cumsum()))
