"""A piece of surface for each face of a wall, by least squares on its stencil."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.lagrange import monomials, powers
from hho_mpi.mesh.curved.seams import Facets
from hho_mpi.mesh.curved.stencils import Stencils
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm, tangents

# Damping decides what the vertices leave open: it prefers low degrees, and then a cylinder.
DAMPING, PER_DEGREE, CROSSWISE = 1e-4, 5, 10
SWEEPS = 6  # each fits what the last left over, which undoes the damping of all else
EXACT = 3e-7  # a misfit that counts as none, over the face's diameter
SPARE = 1e-3  # the misfit of xi^4 that shows a stencil to have more rows than a cubic needs
ROUGH = 0.2  # the misfit of a quadric, over the height, at which a few rows are taken for a polygon


class LocalFits:
    """The zeros of z - c z^2 - P(xi), in axes xi along each face and z across it.

    c is half the curvature along the first axis, which is the way that the wall turns most. That
    makes circles and spheres exact, and cylinders nearly so.
    """

    def __init__(self, facets: Facets, stencils: Stencils, degree: int) -> None:
        faces, (vertices, weights) = stencils.faces, stencils.table()
        self._degree, self._centres = degree, facets.flat.centres[faces]
        self._normals = facets.normals[faces]
        arms = (facets.points[vertices] - self._centres[:, None]) * (weights > 0)[..., None]
        self._axes = _round_axes(arms, self._normals, stencils.tilts(facets))
        along, heights = arms @ self._axes, dot(arms, self._normals[:, None])
        size = along.shape[2]
        noise = np.maximum(EXACT * facets.flat.diameters[faces], round_off(self._centres))

        # The quadric z = c (xi_1^2 + z^2) + ..., whose last term is the first of these.
        squares = dot(self._axes[..., 0], self._axes[..., 0])
        quadric = monomials(along, 2)
        quadric[..., -1] += squares[:, None] * heights**2
        terms, roughness = _LeastSquares(quadric, weights, powers(2, size)).fit(heights)
        most = 0.6 / (abs(heights).max(axis=1) + noise)  # c z is a half after a quarter turn
        self._bend = (squares * terms[:, -1]).clip(-most, most)

        columns, exponents = monomials(along, degree), powers(degree, size)
        self._coefficients = np.zeros((len(faces), len(exponents)))
        self._coefficients[:, exponents.sum(axis=1) <= 2] = terms
        left = heights - self._bend[:, None] * heights**2
        left -= dot(columns, self._coefficients[:, None])
        corrections, misfits = _LeastSquares(columns, weights, exponents).fit(left)
        self._coefficients += corrections
        # Each (stencil,): the distance of its vertices from the fit, and from the face's plane,
        self.misfits, self.heights = misfits + noise, _mean_size(heights, weights)
        # and whether there are enough of them for a cubic's misfit to mean anything.
        cubic = _LeastSquares(monomials(along, 3), weights, powers(3, size))
        self.is_tested = cubic.fit(along[..., 0] ** 4)[1] > SPARE
        self.is_flat = ~self.is_tested & (roughness > ROUGH * self.heights) | (self.heights < noise)
        self._bend[self.is_flat] = self._coefficients[self.is_flat] = 0

    def levels(self, rows: Integers, points: Floats) -> Floats:
        """At `points` (point, axis), of the fits `rows` (point,)."""
        arms = points - self._centres[rows]
        heights = dot(arms, self._normals[rows])
        values = monomials(arms[:, None] @ self._axes[rows], self._degree)[:, 0]
        return heights - self._bend[rows] * heights**2 - dot(values, self._coefficients[rows])


class _LeastSquares:
    """For `columns` (stencil, vertex, monomial) with these `exponents`."""

    def __init__(self, columns: Floats, weights: Floats, exponents: Integers) -> None:
        degrees, is_crosswise = exponents.sum(axis=1), exponents[:, 1:].any(axis=1)
        self._columns = columns * (degrees < np.count_nonzero(weights, axis=1)[:, None, None])
        self._weights = weights
        growth = PER_DEGREE ** (degrees > 2) * CROSSWISE**is_crosswise * (degrees > 1)
        damping = np.broadcast_to(np.diag(DAMPING * growth), (len(columns), *[len(growth)] * 2))
        rows = np.concatenate([weights[..., None] * self._columns, damping], axis=1)
        orthogonal, triangle = np.linalg.qr(rows)
        tests = weights[..., None] * orthogonal[:, : weights.shape[1]]
        self._inverse = np.linalg.solve(triangle, tests.swapaxes(1, 2))

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """Of (stencil, vertex): the coefficients (stencil, monomial), and the misfits."""
        left, coefficients = values[..., None], np.zeros((*self._inverse.shape[:2], 1))
        for _ in range(SWEEPS):
            coefficients += self._inverse @ left
            left = values[..., None] - self._columns @ coefficients
        return coefficients[..., 0], _mean_size(left[..., 0], self._weights)


def _mean_size(values: Floats, weights: Floats) -> Floats:
    """A root mean square, in which a face's own vertices count as those of the first ring."""
    weights = np.minimum(weights, 1)
    return norm(weights * values) / norm(weights)


def _round_axes(arms: Floats, normals: Floats, tilts: Floats) -> Floats:
    """(stencil, axis, coordinate), in which the `arms` (stencil, vertex, axis) are spread evenly.
    The first coordinate is a multiple of the length along the largest of the `tilts`."""
    frames = tangents(normals).swapaxes(1, 2)
    frames = frames @ np.linalg.eigh(frames.swapaxes(1, 2) @ tilts @ frames)[1][..., ::-1]
    triangle, counts = np.linalg.qr(arms @ frames, mode="r"), arms.any(axis=2).sum(axis=1)
    return frames @ np.linalg.inv(triangle) * np.sqrt(counts)[:, None, None] / 2
