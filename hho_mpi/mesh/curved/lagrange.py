"""Polynomials on the unit segment, square or cube, given by their values at Gauss-Lobatto nodes.

Nodes are in lexical order, with the first axis slowest. Those of order 1 are the corners.
"""

from functools import cache, reduce
from itertools import product

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyvander

from hho_mpi.arrays import Floats, Integers


@cache
def lobatto(order: int) -> Floats:
    inner = np.sort(legendre.Legendre.basis(order).deriv().roots().real)  # complex from numpy 2.5
    return np.concatenate([[0], (2 + inner - inner[::-1]) / 4, [1]])


@cache
def lattice(order: int, dimension: int) -> Floats:
    """(node, parameter)."""
    return np.array(list(product(lobatto(order), repeat=dimension)))


@cache
def gauss(count: int, dimension: int) -> tuple[Floats, Floats]:
    """Places (point, parameter), and weights that sum to one."""
    nodes, weights = legendre.leggauss(count)
    places = np.array(list(product((nodes + 1) / 2, repeat=dimension)))
    return places, np.prod(list(product(weights / 2, repeat=dimension)), axis=1)


def shapes(order: int, places: Floats, *derivatives: int) -> Floats:
    """(..., node) at `places` (..., parameter), differentiated along these parameters."""
    factors = [
        legendre.legvander(2 * places[..., axis] - 1, order)
        @ _coefficients(order, derivatives.count(axis))
        for axis in range(places.shape[-1])
    ]
    return reduce(_outer, factors)


def slopes(order: int, places: Floats) -> Floats:
    """(parameter, ..., node)."""
    return np.stack([shapes(order, places, axis) for axis in range(places.shape[-1])])


@cache
def powers(degree: int, dimension: int) -> Integers:
    """(monomial, axis), up to this total degree, in lexical order."""
    return np.array([p for p in product(range(degree + 1), repeat=dimension) if sum(p) <= degree])


def monomials(points: Floats, degree: int) -> Floats:
    """(..., monomial) at `points` (..., axis)."""
    tables = np.moveaxis(polyvander(points, degree), (-2, -1), (0, 1))
    exponents = powers(degree, points.shape[-1]).T
    factors = (table[row] for table, row in zip(tables, exponents, strict=True))
    return np.moveaxis(reduce(np.multiply, factors), 0, -1)


def order_of(node_count: int, dimension: int) -> int:
    return round(node_count ** (1 / dimension)) - 1


def _outer(first: Floats, second: Floats) -> Floats:
    products = first[..., None] * second[..., None, :]
    return products.reshape(*first.shape[:-1], first.shape[-1] * second.shape[-1])


@cache
def _coefficients(order: int, derivatives: int) -> Floats:
    """(Legendre polynomial, node)."""
    values = np.linalg.inv(legendre.legvander(2 * lobatto(order) - 1, order))
    derived = legendre.legder(values, derivatives, scl=2)
    return np.pad(derived, [(0, order + 1 - len(derived)), (0, 0)])
