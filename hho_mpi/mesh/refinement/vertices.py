"""The vertices of a mesh under refinement, and the edges that they halve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Vertices:
    """The centre of a quadrilateral counts as the middle of both its diagonals."""

    points: Floats  # (vertex, axis): on the curved mesh
    images: Integers  # (periodic shift, vertex): or -1
    halved: Integers  # (edge, 3): its ends, and its middle

    def middles(self, ends: Integers) -> Integers:
        """(...) of the edges (..., end), or -1."""
        keys, middles = self._sorted
        wanted = edge_numbers(ends)
        places = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[places] == wanted, middles[places], -1)

    def centres(self, quadrilaterals: Integers) -> Integers:
        """(...) of (..., corner), which may be folded along either diagonal, or -1."""
        first, second = (self.middles(quadrilaterals[..., start::2]) for start in (0, 1))
        return np.maximum(first, second)

    def with_images(self, tuples: Integers) -> tuple[Integers, Integers]:
        """Some rows of vertices, then all their periodic images; and the row that each is of."""
        rows = np.arange(len(tuples))
        for images in self.images:
            found = (images[tuples] >= 0).all(axis=1)
            tuples, rows = np.vstack([tuples, images[tuples[found]]]), np.append(rows, rows[found])
        return tuples, rows

    def adding(self, points: Floats) -> Vertices:
        images = np.pad(self.images, [(0, 0), (0, len(points))], constant_values=-1)
        return replace(self, points=np.vstack([self.points, points]), images=images)

    def halving(self, corners: Integers, lifts: Floats) -> Vertices:
        """With the middles of some edges or quadrilaterals (row, corner), and of their images.
        These stand off the mean of their corners by the `lifts` (row, axis)."""
        corners, rows = self.with_images(corners)
        half = corners.shape[1] // 2
        pairs = np.stack([corners[:, :half], corners[:, half:]], axis=2)  # (row, diagonal, end)
        new = np.unique(edge_numbers(pairs).min(axis=1), return_index=True)[1]
        new = new[self.middles(pairs[new, 0]) < 0]
        middles = np.repeat(len(self.points) + np.arange(len(new)), half)
        halved = np.column_stack([pairs[new].reshape(-1, 2), middles])
        grown = self.adding(self.points[corners[new]].mean(axis=1) + lifts[rows[new]])
        grown = replace(grown, halved=np.vstack([self.halved, halved]))
        for images in grown.images:
            found = halved[(images[halved[:, :2]] >= 0).all(axis=1)]
            images[found[:, 2]] = grown.middles(images[found[:, :2]])
        return grown

    @cached_property
    def _sorted(self) -> tuple[Integers, Integers]:
        keys = edge_numbers(self.halved[:, :2])
        order = np.argsort(keys, kind="stable")
        return np.append(keys[order], -1), np.append(self.halved[order, 2], -1)


def edge_numbers(ends: Integers) -> Integers:
    """(...) of the edges (..., end): the same in both directions."""
    first, second = ends[..., 0], ends[..., 1]
    return np.minimum(first, second) << 32 | np.maximum(first, second)
