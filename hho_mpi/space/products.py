"""Means of products of three polynomials, from which the convective terms are made."""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.bases import pair_moments


@dataclass(frozen=True)
class SampledBasis:
    """A basis at the points of a rule."""

    values: Floats  # (..., mode, point)
    weights: Floats  # (..., point)

    def sample(self, coefficients: Floats) -> Floats:
        """From (..., field, mode) to (..., field, point). The last modes may be left out."""
        return coefficients @ self.values[..., : coefficients.shape[-1], :]

    def project(self, samples: Floats) -> Floats:
        """The L2 projection, from (..., field, point) to (..., field, mode)."""
        return (samples * self.weights[..., None, :]) @ self.values.swapaxes(-1, -2)

    def weighted_mass(self, samples: Floats) -> Floats:
        """mean(f phi_a phi_b) as (..., field, a, b), for f given as (..., field, point)."""
        rows = (samples * self.weights[..., None, :])[..., None, :] * self.values[..., None, :, :]
        *entities, fields, modes, points = rows.shape
        masses = rows.reshape(*entities, fields * modes, points) @ self.values.swapaxes(-1, -2)
        return masses.reshape(*entities, fields, modes, modes)

    def multiply(self, factors: Floats, others: Floats) -> Floats:
        """pi (f_j g_jn) as (cell, j, n, mode), from f as (cell, j, mode) and g likewise."""
        stacked = self.sample(others.reshape(len(self.values), -1, others.shape[3]))
        weighted = self.sample(factors) * self.weights[:, None]
        stacked.reshape(*others.shape[:3], -1)[:] *= weighted[:, :, None]
        return (stacked @ self.values.swapaxes(1, 2)).reshape(others.shape)


@dataclass(frozen=True)
class ProductTable:
    """mean(phi_c phi_a phi_b), tabulated, so that the cost does not depend on the cell's shape."""

    table: Floats  # (cell or 1, c, pair): for b <= a, with b running fastest

    @classmethod
    def of(
        cls, basis: SampledBasis, orders: Integers | None = None, degree: int = 0
    ) -> "ProductTable":
        """With the modes' `orders`, the products above that `degree` are left at zero."""
        cells, modes, _ = basis.values.shape
        orders = np.zeros(modes, int) if orders is None else orders
        # Each product is found by its two lowest factors.
        first, second = np.nonzero(np.triu(orders[:, None] + 2 * orders <= degree))
        means = pair_moments(basis.values, basis.weights, np.column_stack([first, second]))
        means *= (orders[first] + orders[second])[:, None] + orders <= degree
        table = np.zeros((cells, modes, modes, modes))
        for axes in permutations((1, 2, 3)):
            table.transpose(0, *axes)[:, first, second] = means
        return cls(table.reshape(cells, modes, -1).take(np.flatnonzero(np.tri(modes)), axis=2))

    def multiply(self, factors: Floats, others: Floats) -> Floats:
        """As `SampledBasis.multiply`."""
        modes = factors.shape[2]
        masses = factors.reshape(len(self.table), -1, modes) @ self.table
        return others @ masses.take(_pair_numbers(modes), axis=2).reshape(*factors.shape, -1)


@cache
def _pair_numbers(modes: int) -> Integers:
    """(a * b,): the place of each pair in a table."""
    smaller, larger = np.sort(np.indices((modes, modes)).reshape(2, -1), axis=0)
    return larger * (larger + 1) // 2 + smaller


def cheapest_products(basis: SampledBasis, sharers: int) -> SampledBasis | ProductTable:
    """The table, unless it has more products than samples on each of the `sharers` would."""
    _, modes, points = basis.values.shape
    return ProductTable.of(basis) if modes**2 <= points * sharers else basis
