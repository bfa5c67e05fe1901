"""Finding the axis-aligned boxes that meet a point or another box, however their sizes vary."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import Ragged

LEAF_SIZE = 4
LARGEST_SHARE = 0.8  # a cut that leaves more of a node's boxes on one side is not worth making
QUERIES = 2**15  # in a batch
PAIRS = 2**17  # in a batch


class BoxTree:
    """A k-d tree, built and searched a level at a time. A box across a cut is on both sides."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper = lower.T.copy(), upper.T.copy()  # (axis, box)
        nodes = Ragged.from_table(np.arange(len(lower))[None])
        levels = []
        while len(nodes):
            axes, cuts = self._choose_cuts(nodes)
            levels.append((axes, cuts, nodes.keep(np.repeat(np.isinf(cuts), nodes.sizes))))
            nodes = self._children(nodes, axes, cuts)
        self._axes = np.concatenate([level[0] for level in levels])
        self._cuts = np.concatenate([level[1] for level in levels])  # infinite at a leaf
        self._leaves = Ragged.stack([level[2] for level in levels])
        inner = np.isfinite(self._cuts)
        self._left = np.where(inner, 2 * np.cumsum(inner) - 1, np.arange(len(inner)))
        self._depth = len(levels) - 1

    def meeting(self, lower: Floats, upper: Floats) -> Iterator[tuple[Integers, Integers]]:
        """Batches of pairs (query, box). A pair may come twice, unless the query is a point."""
        for start in range(0, len(lower), QUERIES):
            low, high = (ends[start : start + QUERIES].T.copy() for ends in (lower, upper))
            queries, leaves = self._descend(low, high)
            totals = np.cumsum(self._leaves.offsets[leaves + 1] - self._leaves.offsets[leaves])
            breaks = np.searchsorted(totals, np.arange(PAIRS, totals[-1], PAIRS))
            for batch in np.split(np.arange(len(leaves)), breaks):
                held = self._leaves.take(leaves[batch])
                query, box = np.repeat(queries[batch], held.sizes), held.values
                for axis in range(len(low)):
                    above = self._upper[axis][box] >= low[axis][query]
                    met = np.flatnonzero(above & (self._lower[axis][box] <= high[axis][query]))
                    query, box = query[met], box[met]
                yield start + query, box

    def pairs(self, lower: Floats, upper: Floats) -> tuple[Integers, Integers]:
        """All pairs (query, box) at once, each once."""
        count = max(1, self._lower.shape[1])
        keys = [np.unique(query * count + box) for query, box in self.meeting(lower, upper)]
        return np.divmod(np.unique(np.concatenate([np.empty(0, int), *keys])), count)

    def _descend(self, lower: Floats, upper: Floats) -> tuple[Integers, Integers]:
        """Pairs (query, leaf), for queries (axis, query)."""
        queries = np.arange(lower.shape[1])
        nodes = np.zeros_like(queries)
        for _ in range(self._depth):
            cuts, where = self._cuts[nodes], self._axes[nodes] * lower.shape[1] + queries
            right = lower.take(where) > cuts
            both = np.flatnonzero((upper.take(where) > cuts) & ~right)
            nodes = self._left[nodes] + right
            if len(both):
                queries, nodes = (
                    np.append(queries, queries[both]),
                    np.append(nodes, nodes[both] + 1),
                )
        return queries, nodes

    def _choose_cuts(self, nodes: Ragged) -> tuple[Integers, Floats]:
        """Cut each node at the mean centre of its boxes, along the axis that parts them best."""
        sizes = nodes.sizes
        axes, cuts = np.zeros(len(nodes), int), np.full(len(nodes), np.inf)
        best = np.where(sizes > LEAF_SIZE, LARGEST_SHARE * sizes, 0)
        for axis in range(len(self._lower) if best.any() else 0):
            lower, upper = self._lower[axis][nodes.values], self._upper[axis][nodes.values]
            # Off centre, so as to miss the planes where the boxes of a regular grid meet.
            cut = nodes.reduce(np.add, 0.47 * lower + 0.53 * upper) / sizes
            sides = _sides(lower, upper, np.repeat(cut, sizes))
            larger = np.maximum(*(nodes.reduce(np.add, side.astype(int)) for side in sides))
            better = larger < best
            axes[better], cuts[better], best[better] = axis, cut[better], larger[better]
        return axes, cuts

    def _children(self, nodes: Ragged, axes: Integers, cuts: Floats) -> Ragged:
        """The next level: the left and right child of each node that is cut, in turn."""
        inner = np.flatnonzero(np.isfinite(cuts))
        parents = nodes.take(inner)
        where = np.repeat(axes[inner], parents.sizes) * self._lower.shape[1] + parents.values
        cut = np.repeat(cuts[inner], parents.sizes)
        sides = _sides(self._lower.take(where), self._upper.take(where), cut)
        halves = Ragged.stack([parents.keep(side) for side in sides])
        return halves.take(np.arange(len(halves)).reshape(2, -1).T.ravel())


def _sides(lower: Floats, upper: Floats, cuts: Floats) -> tuple[Booleans, Booleans]:
    return lower <= cuts, upper > cuts
