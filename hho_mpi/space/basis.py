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
        values = _constant(rule.points, degree)
        recurrence = np.zeros(values.shape[:-1] + values.shape[-2:-1])
        for new, factors in _levels(degree, rule.points.shape[-2]):
            known = values[..., : new.stop, :]
            values[..., new, :] = _starts(values, rule.points, factors)
            first = _orthonormalise_last(known, rule.weights, new, shift=1e-14)
            second = _orthonormalise_last(known, rule.weights, new, shift=0)
            recurrence[..., new, : new.stop] = second[..., new] @ first
            recurrence[..., new, : new.start] += second[..., : new.start]
        return cls(degree, recurrence), values

    def __call__(self, points: Floats) -> Floats:
        """Values (..., mode, point) at `points` (..., axis, point)."""
        values = _constant(points, self.degree)
        for new, factors in _levels(self.degree, points.shape[-2]):
            values[..., new, :] = _starts(values, points, factors)
            values[..., new, :] = self.recurrence[..., new, : new.stop] @ values[..., : new.stop, :]
        return values


def _constant(points: Floats, degree: int) -> Floats:
    *entities, dimension, count = points.shape
    values = np.empty((*entities, mode_count(degree, dimension), count))
    values[..., 0, :] = 1
    return values


def _starts(values: Floats, points: Floats, factors: Integers | None) -> Floats:
    return points if factors is None else values[..., factors[0], :] * values[..., factors[1], :]


def _orthonormalise_last(values: Floats, weights: Floats, new: slice, shift: float) -> Floats:
    """One pass of block Gram-Schmidt on the `new` rows, in place. Returns the map applied."""
    old, block = values[..., : new.start, :], values[..., new, :]
    overlap = (block * weights[..., None, :]) @ old.swapaxes(-1, -2)
    block -= overlap @ old
    gram = (block * weights[..., None, :]) @ block.swapaxes(-1, -2)
    scaling = np.linalg.inv(np.linalg.cholesky(gram * (1 + shift * np.eye(gram.shape[-1]))))
    block[...] = scaling @ block
    return np.concatenate([-scaling @ overlap, scaling], axis=-1)


@cache
def _levels(degree: int, dimension: int) -> list[tuple[slice, Integers | None]]:
    """For each degree from one: its modes, and the two earlier modes that start each."""
    powers = exponents(degree, dimension)
    index = {tuple(power): mode for mode, power in enumerate(powers)}
    levels: list[tuple[slice, Integers | None]] = []
    for level in range(1, degree + 1):
        new = slice(mode_count(level - 1, dimension), mode_count(level, dimension))
        axes = powers[new].argmax(axis=1)
        parents = [
            index[tuple(power)] for power in powers[new] - np.eye(dimension, dtype=int)[axes]
        ]
        levels.append((new, np.array([1 + axes, parents]) if level > 1 else None))
    return levels
