"""The edges of a closed surface, and how it turns at each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.repair.graphs import pieces as connected_pieces
from hho_mpi.mesh.rows import Rows
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import cross, dot, unit

FLAT_ANGLE = 1e-4  # radians


@dataclass(frozen=True, eq=False)
class Edges(Rows):
    ends: Integers  # (edge, 2): vertices
    triangles: Integers  # (edge, 2)
    angles: Floats  # (edge,): by which the normal turns; positive where it sticks into the fluid

    @classmethod
    def of(cls, surface: Surface) -> Edges:
        starts, ends = surface.triangles.ravel(), np.roll(surface.triangles, -1, axis=1).ravel()
        keys = np.minimum(starts, ends) * len(surface.points) + np.maximum(starts, ends)
        halves = np.argsort(keys, kind="stable").reshape(-1, 2)
        starts, ends = starts[halves[:, 0]], ends[halves[:, 0]]
        first, second = unit(surface.area_vectors).take(halves.T // 3, axis=0)
        along = unit(surface.points.take(ends, axis=0) - surface.points.take(starts, axis=0))
        sines, cosines = dot(cross(second, first), along), dot(first, second)
        # A sheet of no thickness folds back on itself, and round-off must not give its sign.
        angles = np.where(cosines < FLAT_ANGLE**2 - 1, np.pi, np.arctan2(sines, cosines))
        return cls(np.column_stack([starts, ends]), halves // 3, angles)

    def pieces(self, surface: Surface) -> Integers:
        """(triangle,): the number of all that these edges join it to."""
        return connected_pieces(len(surface.triangles), *self.triangles.T)
