"""Splitting a cell's share of a boundary into parts that polynomials on a plane can follow."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import best_of_each
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import dot, norm, unit

MOST_TILT = 2 * np.sin(np.radians(25) / 2)  # the distance between two unit normals of one part
FEW_PLANES = 4


@dataclass(frozen=True)
class Shares:
    """Facets, in groups."""

    groups: Integers  # (facet,)
    normals: Floats  # (facet, axis)
    centres: Floats  # (facet, axis)
    areas: Floats  # (facet,)

    def parts(self, keeps_planes: Booleans) -> Integers:
        """(facet,): a number for each part of its group. One that `keeps_planes` (facet,) and has
        only a few has a part for each, which is then exact."""
        planes = self._split(np.flatnonzero(keeps_planes), JOIN, FEW_PLANES)
        is_left = np.isin(self.groups, self.groups[planes < 0])
        return np.where(is_left, self._split(np.flatnonzero(is_left), MOST_TILT, np.inf), planes)

    def _split(self, left: Integers, tilt: float, most: float) -> Integers:
        """Each round takes a part from every group. Facets that are in none have -1."""
        parts, number = np.full(len(self.groups), -1), 0
        while len(left) and number < most:
            is_taken = self._next_part(left, tilt)
            parts[left[is_taken]], left, number = number, left[~is_taken], number + 1
        return parts

    def _next_part(self, left: Integers, tilt: float) -> Booleans:
        """All that is `left` of a group if that is near its mean normal, and otherwise what is near
        its largest facet's. But not what is on another level than that facet, as across a step."""
        own = np.unique(self.groups[left], return_inverse=True)[1]
        normals, areas = self.normals[left], self.areas[left]
        means = unit(np.column_stack([np.bincount(own, areas * each) for each in normals.T]))
        is_whole = np.bincount(own, norm(normals - means[own]) > tilt) == 0
        largest = best_of_each(own, areas)
        tilts = norm(normals - normals[largest][own])
        is_taken = is_whole[own] | (tilts <= tilt)
        slopes, arms = np.zeros(len(largest)), self.centres[left] - self.centres[left[largest]][own]
        np.maximum.at(slopes, own, is_taken * tilts)
        return is_taken & (
            abs(dot(arms, normals[largest][own])) <= (2 * slopes[own] + JOIN) * norm(arms)
        )
