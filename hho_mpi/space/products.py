"""Means of products of three polynomials, from which the convective terms are made."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers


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

    table: Floats  # (cell or 1, c, a * b)

    @classmethod
    def of(cls, basis: SampledBasis) -> "ProductTable":
        cells, modes, _ = basis.values.shape
        table = np.empty((cells, modes, modes, modes))
        for c in range(modes):  # each product once, by its last factor
            lower = SampledBasis(basis.values[:, : c + 1], basis.weights)
            mass = lower.weighted_mass(basis.values[:, c, None])[:, 0]
            table[:, c, : c + 1, : c + 1] = table[:, : c + 1, c, : c + 1] = table[
                :, : c + 1, : c + 1, c
            ] = mass
        return cls(table.reshape(cells, modes, -1))

    def up_to(self, orders: Integers, degree: int) -> "ProductTable":
        """Without the products above this `degree`, for modes of these `orders`."""
        totals = orders[:, None] + (orders[:, None] + orders).ravel()
        return ProductTable(self.table * (totals <= degree))

    def multiply(self, factors: Floats, others: Floats) -> Floats:
        """As `SampledBasis.multiply`."""
        masses = factors.reshape(len(self.table), -1, factors.shape[2]) @ self.table
        return others @ masses.reshape(*factors.shape, -1)


def cheapest_products(basis: SampledBasis, sharers: int) -> SampledBasis | ProductTable:
    """The table, unless it takes more memory than samples on each of the `sharers` would."""
    _, modes, points = basis.values.shape
    return ProductTable.of(basis) if modes**2 <= points * sharers else basis
