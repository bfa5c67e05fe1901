"""Integrals over faces that are made of many triangles, by facets.c.

`corners` (triangle, corner, axis) are in coordinates that run from -1 to 1 across each face's box.
Each face has the triangles from its place in `offsets` to the next. The `rule` on a triangle is its
barycentric places (point, corner), and weights that sum to one.
"""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.library import call

TriangleRule = tuple[Floats, Floats]


def transform(offsets: Integers, corners: Floats, centres: Floats, matrices: Floats) -> Floats:
    """Any corners x, as M (x - c), with each face's centre c and matrix M."""
    result, given = np.empty(corners.shape), map(np.ascontiguousarray, (corners, centres, matrices))
    call("transform", len(offsets) - 1, offsets, *given, result)
    return result


def legendre_moments(
    offsets: Integers, corners: Floats, factors: Floats, degree: int, rule: TriangleRule
) -> Floats:
    """(face, field, a, b, c): over each face's triangles, the sum of their `factors` (triangle,
    field) times the mean of L_a(x) L_b(y) L_c(z). It is zero where a + b + c exceeds the degree."""
    count, fields, orders = len(offsets) - 1, factors.shape[1], np.arange(degree + 1)
    a, b = np.nonzero(orders[:, None] + orders <= degree)
    packed = np.zeros((count, len(a), fields, degree + 1))
    corners, factors = np.ascontiguousarray(corners), np.ascontiguousarray(factors)
    call(
        "add_moments", count, offsets, corners, fields, factors, degree, len(rule[1]), *rule, packed
    )
    packed *= (a + b)[:, None, None] + orders <= degree
    moments = np.zeros((count, fields, *[degree + 1] * 3))
    moments[:, :, a, b] = packed.swapaxes(1, 2)
    return moments


def recombine(
    offsets: Integers, corners: Floats, areas: Floats, degree: int, rule: TriangleRule
) -> tuple[Integers, Floats, Floats]:
    """A few of the points of each face, which integrate the polynomials in x and y of this degree
    as all of them do: their triangles (face, point), barycentric places, and weights of at least 0.
    """
    count, size = len(offsets) - 1, len(rule[1])
    numbers = np.repeat(offsets[:-1, None] * size, (degree + 1) * (degree + 2) // 2, axis=1)
    weights = np.zeros(numbers.shape)
    corners, areas = np.ascontiguousarray(corners), np.ascontiguousarray(areas)
    call("recombine", count, offsets, corners, areas, degree, size, *rule, numbers, weights)
    return numbers // size, rule[0][numbers % size], weights
