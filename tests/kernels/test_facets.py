"""Integrals over sets of triangles, against the closed forms on a simplex and on rectangles."""

import ctypes
from math import factorial

import numpy as np
import pytest
from numpy.polynomial import legendre
from pytest import approx

from hho_mpi.kernels import library
from hho_mpi.kernels.build import built
from hho_mpi.kernels.facets import legendre_moments, recombine
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.space.quadrature import triangle_rule


@pytest.fixture(params=library.runnable_variants())
def variant(request, monkeypatch):
    monkeypatch.setattr(library, "library", lambda: ctypes.CDLL(str(built(request.param))))


def tiled(lower, upper, count):
    """A rectangle in the plane z = 0, as 2 count^2 triangles."""
    x, y = np.linspace(lower, upper, count + 1).T
    grid = np.stack(np.meshgrid(x, y, [0.0], indexing="ij"), axis=-1)[:, :, 0]
    quads = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
    return quads[:, :, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)


@pytest.mark.parametrize("degree", [0, 1, 4, 9])
def test_moments_of_the_triangle_between_the_axes(variant, degree):
    """The mean of x^a y^b z^c on it is 2 a! b! c! / (a + b + c + 2)!."""
    corners, factors = np.tile(np.eye(3), (9, 1, 1)), np.tile([1.0, -2.0], (9, 1))
    moments = legendre_moments(np.array([0, 1, 9]), corners, factors, degree, triangle_rule(degree))
    powers = np.zeros((degree + 1, degree + 1))
    for n in range(degree + 1):
        powers[n, : n + 1] = legendre.poly2leg(np.eye(n + 1)[n])
    means = np.einsum("fnabc,ia,jb,kc->fnijk", moments, powers, powers, powers, optimize=True)
    for a, b, c in np.argwhere(np.indices(means.shape[2:]).sum(axis=0) <= degree):
        exact = 2 * factorial(a) * factorial(b) * factorial(c) / factorial(a + b + c + 2)
        assert means[..., a, b, c] == approx(exact * np.outer([1, 8], [1, -2]), abs=1e-13)


@pytest.mark.parametrize("degree", [0, 3, 10, 15])
@pytest.mark.parametrize(
    "rectangles",
    [
        [((-1, -1), (1, 1), 1)],
        [((-1, -1), (1, -0.6), 9), ((-1, -0.6), (-0.7, 1), 4)],
        [((-1, -1), (-0.999, -0.999), 2), ((0.999, 0.999), (1, 1), 2)],
        [((-1, -1), (1, 1 - 1e-13), 1), ((-1, 1 - 1e-13), (1, 1), 3), ((1, 1), (1, 1), 1)],
    ],
    ids=["square", "corner", "two specks", "slivers"],
)
def test_recombined_points_are_few_positive_and_as_exact(variant, degree, rectangles):
    corners = np.vstack([tiled(*each) for each in rectangles])
    areas, offsets = area_vectors(corners)[:, 2], np.array([0, len(corners)])
    triangles, places, weights = recombine(offsets, corners, areas, degree, triangle_rule(degree))
    assert weights.shape == (1, (degree + 1) * (degree + 2) // 2)
    assert weights.min() >= 0 and places.min() > 0
    x, y, _ = np.einsum("pc,pci->ip", places[0], corners[triangles[0]])
    for a, b in np.argwhere(np.indices([degree + 1] * 2).sum(axis=0) <= degree):
        orders = np.array([a, b]) + 1
        exact = sum(
            np.prod((np.power(upper, orders) - np.power(lower, orders)) / orders)
            for lower, upper, _ in rectangles
        )
        assert weights[0] @ (x**a * y**b) == approx(exact, abs=1e-12 * areas.sum())
