"""Where the grid's planes stand, so that none makes a sliver with a wall."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.tolerances import round_off

LEEWAY = 0.02  # of the finest step: how far a plane may move


@dataclass(frozen=True)
class Planes:
    levels: list[Floats]  # for each axis, the coordinate of each place of the lattice

    @classmethod
    def along_walls(cls, octree: Octree, surface: Surface) -> "Planes":
        """A plane that runs just beside a flat wall moves onto it."""
        planes, corners = cls.shifted(octree, np.zeros(3)), surface.points[surface.triangles]
        is_level = np.ptp(corners, axis=1) <= round_off(surface.points).max()
        for axis, levels in enumerate(planes.levels):
            walls, step = corners[is_level[:, axis], 0, axis], levels[1] - levels[0]
            places = np.rint((walls - levels[0]) / step).astype(int)
            is_near = abs(walls - levels[places]) < LEEWAY * step
            is_near &= (places > 0) & (places < len(levels) - 1)
            levels[places[is_near]] = walls[is_near]
        return planes

    @classmethod
    def shifted(cls, octree: Octree, shares: Floats) -> "Planes":
        """The inner planes move by `shares` (axis,) of their leeway."""
        every = octree.points(np.arange(octree.steps.max() + 1)[:, None])
        levels = [every[: count + 1, axis].copy() for axis, count in enumerate(octree.steps)]
        for own, share in zip(levels, shares, strict=True):
            own[1:-1] += share * LEEWAY * (own[1] - own[0])
        return cls(levels)

    def points(self, places: Integers) -> Floats:
        """(..., axis)."""
        return np.stack([own[places[..., axis]] for axis, own in enumerate(self.levels)], axis=-1)

    def snapped(self, points: Floats, reach: float) -> Floats:
        """With each coordinate that is within `reach` of a plane put on it."""
        result = points.copy()
        for column, levels in zip(result.T, self.levels, strict=True):
            nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, column)]
            np.copyto(column, nearest, where=abs(column - nearest) <= reach)
        return result
