"""Hierarchical polynomial bases, orthonormal for the mean over each cell or face.

The basis is what Gram-Schmidt makes of 1, x, y, z, x^2, xy, y^2, xz, ... in that order. It is
therefore unique, its first function is 1, and changing degree is truncation or zero padding.
Monomials are too ill-conditioned to start from, so each degree starts from products of the
functions of degree one with those of the degree before (Arnoldi's process).
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import comb

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.bases import orthonormalise
from hho_mpi.space.quadrature import Rule


def mode_count(degree: int, dimension: int) -> int:
    """dim P^degree in this many variables."""
    return comb(degree + dimension, dimension)


@cache
def exponents(degree: int, dimension: int) -> Integers:
    """The leading monomial (mode, axis) of each basis function."""
    powers = (p[::-1] for p in product(range(degree + 1), repeat=dimension) if sum(p) <= degree)
    return np.array(sorted(powers, key=sum))


@dataclass(frozen=True)
class Basis:
    degree: int
    recurrence: Floats  # (..., mode, mode): each function from its start and the earlier ones

    @classmethod
    def orthonormalise(cls, rule: Rule, degree: int) -> tuple["Basis", Floats]:
        """The basis and its values (..., mode, point). The rule must be exact to twice `degree`."""
        starts = _starts(degree, rule.points.shape[-2])
        recurrence, values = orthonormalise(rule.points, rule.weights, starts)
        return cls(degree, recurrence), values

    def __call__(self, points: Floats) -> Floats:
        """Values (..., mode, point) at `points` (..., axis, point)."""
        *entities, dimension, count = points.shape
        starts = _starts(self.degree, dimension)
        values = np.empty((*entities, len(starts), count))
        values[..., 0, :] = 1
        for level in range(1, self.degree + 1):
            new = slice(mode_count(level - 1, dimension), mode_count(level, dimension))
            linear = points if level == 1 else values[..., starts[new, 0], :]
            np.multiply(linear, values[..., starts[new, 1], :], out=values[..., new, :])
            values[..., new, :] = self.recurrence[..., new, : new.stop] @ values[..., : new.stop, :]
        return values


@cache
def _starts(degree: int, dimension: int) -> Integers:
    """(mode, 3): a mode of degree one, one of the degree before, and the first of its degree."""
    powers = exponents(degree, dimension)
    index = {tuple(power): mode for mode, power in enumerate(powers)}
    axes = powers.argmax(axis=1)
    parents = [index.get(tuple(power), 0) for power in powers - np.eye(dimension, dtype=int)[axes]]
    firsts = np.searchsorted(powers.sum(axis=1), powers.sum(axis=1))
    return np.column_stack([1 + axes, parents, firsts]).astype(np.int64)
