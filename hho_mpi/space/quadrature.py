"""Gauss rules on unions of patches.

A segment, quadrilateral or hexahedron is one patch. Triangles, tetrahedra and pyramids are
patches with repeated corners. Patches count with a sign, so rules are exact on non-convex shapes.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.curved import lagrange


@dataclass(frozen=True)
class Rule:
    """Points, and weights that sum to one: the rule gives mean values."""

    points: Floats  # (..., axis, point)
    weights: Floats  # (..., point)


@dataclass(frozen=True)
class Bending:
    """What a rule must know of the curvature of its patches."""

    order: int = 1
    deep: bool = False

    @classmethod
    def of(cls, curvature: Curvature | None) -> "Bending":
        return cls(curvature.order, curvature.deep) if curvature else cls()

    def gauss_count(self, degree: int, dimension: int) -> int:
        """The points along each axis of a patch, whose Jacobian adds dimension - 1 to the degree.

        A curved patch has enough to integrate its normal exactly, and more for the bend. Where
        that is deeper than a cell, the cell's polynomials vary twice as fast along it.
        """
        flat = ((1 + self.deep) * degree + dimension + 1) // 2
        return max(flat + min(self.order - 1, 2), self.order)


@dataclass(frozen=True)
class Patches:
    """Images of the unit cube, by their Lagrange nodes. Flat ones have only their corners."""

    nodes: Floats  # (..., patch, node, axis)
    signs: Floats  # (..., patch): 1, -1, or 0 for padding
    bending: Bending = Bending()
    tetrahedra: bool = False  # all are cones over triangles

    def rule(self, degree: int) -> Rule:
        """A rule for polynomials of this total degree, which is exact on flat patches."""
        *entities, _, count, dimension = self.nodes.shape
        order, points = self.bending.order, self.bending.gauss_count(degree, dimension)
        shapes, slopes, weights = _reference(
            dimension, points - self.tetrahedra, order, self.tetrahedra
        )
        nodes = np.moveaxis(self.nodes, -1, 0)  # (axis, ..., patch, node)
        flat = nodes.reshape(-1, count)
        tangents = (flat @ slopes).reshape(dimension, *nodes.shape[:-1], -1)
        weights = self.signs[..., None] * _determinant(tangents) * weights
        weights = weights.reshape(*entities, -1)
        points = (flat @ shapes).reshape(dimension, *entities, -1)
        return Rule(np.moveaxis(points, 0, -2), weights / weights.sum(axis=-1, keepdims=True))


def _determinant(matrix: Floats) -> Floats:
    """Of (row, column, ...), by cofactors: far quicker than LAPACK on millions of tiny ones."""
    if len(matrix) == 1:
        return matrix[0, 0]
    if len(matrix) == 2:
        return matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    first, second, third = matrix
    return sum(first[i] * (second[i - 2] * third[i - 1] - second[i - 1] * third[i - 2])
               for i in range(3))  # fmt: skip


@cache
def _reference(dimension: int, count: int, order: int, tetrahedra: bool) -> tuple[Floats, ...]:
    """Shape functions (node, point), their slopes (axis, node, point), and Gauss weights."""
    places, weights = _collapsed(count) if tetrahedra else lagrange.gauss(count, dimension)
    slopes = lagrange.slopes(order, places).swapaxes(1, 2)
    return lagrange.shapes(order, places).T.copy(), slopes.copy(), weights


def _collapsed(count: int) -> tuple[Floats, Floats]:
    """As `lagrange.gauss`, for a cube collapsed to a tetrahedron, with the Jacobian r^2 (1 - t).

    Gauss-Jacobi points take in those factors, so that one fewer on each axis is as exact.
    """
    (r, s, t), weights = zip(*(jacobi_rule(count, power) for power in (2, 0, 1)), strict=True)
    return np.array(list(product(r, s, 1 - t))), np.prod(list(product(*weights)), axis=1)


@cache
def triangle_rule(degree: int) -> tuple[Floats, Floats]:
    """Barycentric places (point, corner), and weights that sum to one."""
    (r, r_weights), (s, s_weights) = (jacobi_rule(degree // 2 + 1, power) for power in (1, 0))
    places = np.stack([np.outer(1 - r, s**0), np.outer(r, s), np.outer(r, 1 - s)], axis=2)
    return places.reshape(-1, 3), 2 * np.outer(r * r_weights, s_weights).ravel()


def jacobi_rule(count: int, power: int) -> tuple[Floats, Floats]:
    """On (0, 1), exact for t^power times a polynomial of degree 2 count - 1 (Golub and Welsch)."""
    n = np.arange(1, count)
    sums = 2 * n + power
    diagonal = np.append(power / (power + 2), power**2 / (sums * (sums + 2)))
    beside = 2 * n * (n + power) / (sums * np.sqrt(sums**2 - 1))
    roots, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
    nodes = (1 + roots) / 2
    return nodes, vectors[0] ** 2 / (power + 1) / nodes**power
