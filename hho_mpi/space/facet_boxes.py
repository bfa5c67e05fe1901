"""Boxes round runs of triangles, and rules on their Gauss points that have given moments."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from hho_mpi.arrays import Floats
from hho_mpi.kernels.facets import transform
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm

LEAST_WIDTH = 1e-14  # of a box, over its length
WORTH_TURNING = 0.8  # of a box's size. Nearer to a tie, round-off would choose


@dataclass(frozen=True)
class Boxes:
    """Each holds one of the consecutive `rows` of some triangles (triangle, corner, axis)."""

    centres: Floats  # (box, axis)
    axes: Floats  # (box, own axis, axis): orthonormal
    halves: Floats  # (box, own axis): of its widths

    @classmethod
    def along(cls, axes: Floats, corners: Floats, rows: Ragged) -> "Boxes":
        places = transform(rows.offsets, corners, np.zeros((len(rows), 3)), axes).reshape(-1, 3)
        lower, upper = (
            each.reduceat(places, 3 * rows.offsets[:-1]) for each in (np.minimum, np.maximum)
        )
        halves = (upper - lower) / 2
        halves = np.maximum(halves, LEAST_WIDTH * halves.max(axis=1, keepdims=True))
        return cls(((lower + upper)[:, None] / 2 @ axes)[:, 0], axes, halves)

    @classmethod
    def tightest(cls, axes: Floats, corners: Floats, rows: Ragged, turned: int) -> "Boxes":
        """Along the `axes`, or with the first few `turned` to the triangles' principal ones.

        A polynomial grows quickly outside its cell, and so does the round-off of its moments.
        """
        own = axes[:, :turned]
        spreads = own @ _spreads(corners, rows) @ own.swapaxes(1, 2)
        principal = np.linalg.eigh(spreads)[1].swapaxes(1, 2) @ own
        given = cls.along(axes, corners, rows)
        other = cls.along(np.concatenate([principal, axes[:, turned:]], axis=1), corners, rows)
        is_tighter = (other.halves / given.halves)[:, :turned].prod(axis=1) < WORTH_TURNING
        return cls(
            np.where(is_tighter[:, None], other.centres, given.centres),
            np.where(is_tighter[:, None, None], other.axes, given.axes),
            np.where(is_tighter[:, None], other.halves, given.halves),
        )

    def coordinates(self, corners: Floats, rows: Ragged) -> Floats:
        """From -1 to 1."""
        return transform(rows.offsets, corners, self.centres, self.axes / self.halves[..., None])

    def fitted_rule(self, moments: Floats) -> tuple[Floats, Floats]:
        """Points (box, axis, point) and weights (box, field, point), from `legendre_moments`."""
        places, to_weights = _gauss_fit(moments.shape[-1])
        for _ in range(3):
            moments = np.tensordot(moments, to_weights, (2, 0))
        points = (self.halves[..., None] * self.axes).swapaxes(1, 2) @ places
        return self.centres[..., None] + points, moments.reshape(*moments.shape[:2], -1)


def _spreads(corners: Floats, rows: Ragged) -> Floats:
    """(row, axis, axis): the second moments of its triangles about their centroid."""
    areas, (first, second, third) = norm(area_vectors(corners))[:, None], corners.swapaxes(0, 1)
    sums = first + second + third
    shares = areas / rows.reduce(np.add, areas)[rows.rows]
    means = rows.reduce(np.add, shares * sums / 3)
    squares = sum(
        np.einsum("ti,tj->tij", shares * each, each) for each in (first, second, third, sums)
    )
    return rows.reduce(np.add, squares) / 12 - means[:, None] * means[..., None]


@cache
def _gauss_fit(count: int) -> tuple[Floats, Floats]:
    """The Gauss points (axis, point) of the cube, and the matrix (order, point along an axis) that
    makes weights from moments."""
    nodes, weights = legendre.leggauss(count)
    norms = np.arange(count)[:, None] + 0.5
    places = np.array(np.meshgrid(nodes, nodes, nodes, indexing="ij")).reshape(3, -1)
    return places, legendre.legvander(nodes, count - 1).T * weights * norms
