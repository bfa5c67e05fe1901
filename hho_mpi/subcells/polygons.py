"""Convex polygons in space, and the convex regions that they bound, cut by planes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, tangents

ROUND_OFF = 1e-13  # of a height, for polygons about as large as the unit ball


@dataclass(frozen=True)
class Polygons:
    """Each lies on a plane (n, level) of n . x = level, turns about n, and belongs to a region."""

    corners: Floats  # (corner, axis): polygon by polygon
    sizes: Integers  # (polygon,)
    planes: Floats  # (polygon, 4)
    regions: Integers  # (polygon,)

    @property
    def loops(self) -> Ragged:
        return Ragged.from_sizes(self.sizes, np.arange(len(self.corners)))

    def only(self, kept: Booleans) -> Polygons:
        corners = self.corners[np.repeat(kept, self.sizes)]
        return Polygons(corners, self.sizes[kept], self.planes[kept], self.regions[kept])

    def joined(self, other: Polygons) -> Polygons:
        return Polygons(
            np.concatenate([self.corners, other.corners]),
            np.concatenate([self.sizes, other.sizes]),
            np.concatenate([self.planes, other.planes]),
            np.concatenate([self.regions, other.regions]),
        )

    def behind(self, planes: Floats, tolerance: float) -> Polygons:
        """Clip each polygon by its region's plane (region, 4). Those on that plane go."""
        loops, heights = self.loops, self._heights(planes, tolerance)
        rows, following = loops.rows, loops.following
        crossing = heights * heights[following] < 0
        shares = heights / np.where(crossing, heights - heights[following], 1)
        cuts = self.corners + shares[:, None] * (self.corners[following] - self.corners)
        left = np.bincount(rows, heights < 0, len(loops)) > 0
        kept = np.stack([heights <= 0, crossing], axis=1) & left[rows, None]
        sizes = np.bincount(rows, kept.sum(axis=1), len(loops)).astype(int)
        corners = np.stack([self.corners, cuts], axis=1)[kept]
        return Polygons(corners, sizes[left], self.planes[left], self.regions[left])

    def closed_behind(self, planes: Floats) -> Polygons:
        """Clip the walls of convex regions, and close each region with a new wall on its plane."""
        walls = self.behind(planes, ROUND_OFF)
        loops, on_plane = walls.loops, walls._heights(planes, ROUND_OFF) == 0
        rim = on_plane & on_plane[loops.following]  # the starts of the open edges
        corners = walls.corners[rim]
        regions, rows, sizes = np.unique(
            walls.regions[loops.rows[rim]], return_inverse=True, return_counts=True
        )
        arms = corners - means(corners, rows, len(regions))[rows]
        x, y = dot(arms[:, None], tangents(planes[regions, :3])[rows]).T
        order = np.lexsort((np.arctan2(y, x), rows))
        return walls.joined(Polygons(corners[order], sizes, planes[regions], regions))

    def _heights(self, planes: Floats, tolerance: float) -> Floats:
        own = planes[np.repeat(self.regions, self.sizes)]
        heights = dot(self.corners, own[:, :3]) - own[:, 3]
        return np.where(abs(heights) < tolerance, 0, heights)


def means(points: Floats, groups: Integers, count: int) -> Floats:
    """(group, axis), of points (point, axis). No group may be empty."""
    sums = np.stack([np.bincount(groups, values, count) for values in points.T], axis=1)
    return sums / np.bincount(groups, minlength=count)[:, None]
