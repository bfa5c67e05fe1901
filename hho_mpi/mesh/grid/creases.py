"""How sharply a surface bends into the fluid when seen from some way off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.grid.bins import bin_keys, means
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.rows import Rows
from hho_mpi.mesh.surface.edges import FLAT_ANGLE, Edges
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import norm


@dataclass(frozen=True, eq=False)
class Creases(Rows):
    """Stretches of the edges that are not flat."""

    starts: Floats  # (crease, axis), as is `steps`
    steps: Floats
    angles: Floats  # (crease,)

    @classmethod
    def of(cls, surface: Surface, edges: Edges) -> Creases:
        bent = edges.take(np.abs(edges.angles) > FLAT_ANGLE)
        starts, ends = surface.points.take(bent.ends.T, axis=0)
        return cls(starts, ends - starts, bent.angles)

    def no_longer_than(self, length: float) -> Creases:
        counts = np.maximum(np.ceil(norm(self.steps) / length - 1e-6), 1).astype(int)
        if (counts == 1).all():
            return self
        parts = Ragged.from_sizes(counts, np.arange(counts.sum()))
        rows = parts.rows
        steps = (self.steps / counts[:, None]).take(rows, axis=0)
        before = parts.values - parts.offsets[rows]
        starts = self.starts.take(rows, axis=0) + before[:, None] * steps
        return Creases(starts, steps, self.angles[rows])

    def binned(self, lower: Floats, width: float) -> tuple[Floats, Floats, Integers]:
        """The centres of bins, their sums of angle times length, and each crease's bin."""
        middles, weights = self.starts + self.steps / 2, self.angles * norm(self.steps)
        keys = 2 * bin_keys(middles - lower, width) + (weights > 0)
        bins = np.unique(keys, return_inverse=True)[1]
        return means(bins, np.abs(weights), middles), np.bincount(bins, weights), bins


def blurred_angles(points: Floats, centres: Floats, weights: Floats, radius: float) -> Floats:
    """At each point, the angle of the one straight edge that would bend as much as all near it:

        sum of K(distance / radius) angle length / (16 radius / 15),  with K(s) = (1 - s^2)^2.

    So a small fillet counts as the edge that it rounds, a cylinder's facets count little more than
    the cylinder, and the ridges and furrows of roughness cancel.
    """
    pairs = KDTree(points).sparse_distance_matrix(KDTree(centres), radius, output_type="ndarray")
    terms = (1 - (pairs["v"] / radius) ** 2) ** 2 * weights[pairs["j"]]
    return np.bincount(pairs["i"], terms, minlength=len(points)) / (16 * radius / 15)
