"""Orthonormal polynomials, by bases.c."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.library import call


def orthonormalise(points: Floats, weights: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """The recurrence (..., mode, mode) and the values (..., mode, point) for each rule.

    Each of the `starts` (mode, 3) names two earlier modes, whose product starts it, and then the
    first mode of its degree. The coordinates start those of degree one.
    """
    *entities, dimension, count = points.shape
    values = np.empty((*entities, len(starts), count))
    recurrence = np.zeros((*entities, len(starts), len(starts)))
    rule = np.ascontiguousarray(points), np.ascontiguousarray(weights).reshape(-1, count)
    call(
        "orthonormalise",
        len(rule[1]),
        dimension,
        len(starts),
        count,
        starts,
        *rule,
        values,
        recurrence,
    )
    if not np.isfinite(recurrence).all():
        raise np.linalg.LinAlgError("a mass matrix is not positive definite")
    return recurrence, values


def pair_moments(values: Floats, weights: Floats, pairs: Integers) -> Floats:
    """(cell, pair, mode): the mean of each of some `pairs` (pair, 2) of modes times each mode, from
    `values` (cell, mode, point)."""
    count, modes, points = values.shape
    moments = np.empty((count, len(pairs), modes))
    arrays = (np.ascontiguousarray(each) for each in (pairs, values, weights))
    call("pair_moments", count, modes, points, len(pairs), *arrays, moments)
    return moments
