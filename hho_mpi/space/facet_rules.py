"""Quadrature on faces that are made of facets, at a cost that does not depend on their number.

There are two kinds of rule. A fitted one has the Gauss points of a box round the facets, and signed
weights that give it their moments: it is exact for polynomials in space, and fit for nothing else.
A recombined one has a few points on the facets themselves, and positive weights.
"""

from dataclasses import dataclass
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import legendre

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.kernels.facets import TriangleRule, legendre_moments, recombine
from hho_mpi.mesh.facets import Facets, area_vectors
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm, tangents
from hho_mpi.space.basis import mode_count
from hho_mpi.space.quadrature import triangle_rule

LEAST_WIDTH = 1e-14  # of a box, over its length


@dataclass(frozen=True)
class Boxes:
    centres: Floats  # (box, axis)
    axes: Floats  # (box, own axis, axis): orthonormal
    halves: Floats  # (box, own axis): of its widths

    @classmethod
    def round(cls, corners: Floats, rows: Ragged, axes: Floats) -> "Boxes":
        """Each holds a run of triangles (triangle, corner, axis)."""
        along = corners @ axes.swapaxes(1, 2)[rows.rows]
        lower = rows.reduce(np.minimum, along.min(axis=1))
        upper = rows.reduce(np.maximum, along.max(axis=1))
        halves = (upper - lower) / 2
        halves = np.maximum(halves, LEAST_WIDTH * halves.max(axis=1, keepdims=True))
        return cls(((lower + upper)[:, None] / 2 @ axes)[:, 0], axes, halves)

    @classmethod
    def tightest(cls, corners: Floats, rows: Ragged, axes: Floats, turned: int) -> "Boxes":
        """Along the `axes`, or with the first few `turned` to the triangles' principal ones."""
        areas, own = norm(area_vectors(corners))[:, None, None], axes[:, :turned]
        along = corners @ own.swapaxes(1, 2)[rows.rows]
        means = rows.reduce(np.add, areas * along.mean(axis=1, keepdims=True))
        along -= (means / rows.reduce(np.add, areas))[rows.rows]
        along = np.concatenate([along, along.sum(axis=1, keepdims=True)], axis=1)
        spreads = rows.reduce(np.add, areas * (along.swapaxes(1, 2) @ along))
        principal = np.linalg.eigh(spreads)[1].swapaxes(1, 2) @ own
        choices = axes, np.concatenate([principal, axes[:, turned:]], axis=1)
        given, other = (cls.round(corners, rows, each).halves[:, :turned] for each in choices)
        is_tighter = other.prod(axis=1) < 0.8 * given.prod(axis=1)
        return cls.round(corners, rows, np.where(is_tighter[:, None, None], *choices[::-1]))

    def coordinates(self, corners: Floats, rows: Ragged) -> Floats:
        """From -1 to 1."""
        scaled = (self.axes / self.halves[..., None]).swapaxes(1, 2)
        return (corners - self.centres[rows.rows, None]) @ scaled[rows.rows]

    def fitted_rule(self, moments: Floats) -> tuple[Floats, Floats]:
        """Points (box, axis, point) and weights (box, field, point), from `legendre_moments`."""
        places, to_weights = _gauss_fit(moments.shape[-1])
        for _ in range(3):
            moments = np.moveaxis(moments, 2, 4) @ to_weights
        points = (self.halves[..., None] * self.axes).swapaxes(1, 2) @ places
        return self.centres[..., None] + points, moments.reshape(*moments.shape[:2], -1)


@dataclass(frozen=True)
class FacetSets:
    """The facets of some faces, measured from each face's first vertex."""

    rows: Ragged  # (face, facet): consecutive
    corners: Floats  # (facet, corner, axis)
    boxes: Boxes  # whose last axis is the face's normal

    @classmethod
    def of(cls, mesh: Mesh, faces: Integers, normals: Floats) -> "FacetSets":
        assert mesh.facets is not None
        rows, origins = mesh.facets.rows(faces), mesh.points[mesh.face_vertices.firsts[faces]]
        corners = mesh.points[mesh.facets.triangles[rows.values]] - origins[rows.rows, None]
        axes = np.concatenate([tangents(normals), normals[:, None]], axis=1)
        return cls(rows, corners, Boxes.tightest(corners, rows, axes, turned=2))

    def fitted_rule(self, degree: int) -> tuple[Floats, Floats]:
        """Points (face, axis, point), and the weights (face, 1 + axis, point) of dS and of n dS."""
        vectors, inside = (
            area_vectors(self.corners),
            self.boxes.coordinates(self.corners, self.rows),
        )
        factors, rule = np.column_stack([norm(vectors), vectors]), triangle_rule(degree)
        return self.boxes.fitted_rule(
            legendre_moments(self.rows.offsets, inside, factors, degree, rule)
        )

    def recombined_rule(self, degree: int) -> tuple[Integers, Floats, Floats]:
        """Facets (face, point), points (face, axis, point), and weights that sum to one. It is
        exact for polynomials in the coordinates along the face."""
        areas, inside = (
            norm(area_vectors(self.corners)),
            self.boxes.coordinates(self.corners, self.rows),
        )
        rule: TriangleRule = triangle_rule(degree)
        facets, places, weights = recombine(self.rows.offsets, inside, areas, degree, rule)
        points = np.einsum("fpc,fpci->fip", places, self.corners[facets])
        return self.rows.values[facets], points, weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Kept:
    is_known: Booleans  # (face,)
    rule: tuple[Integers, Floats, Floats]


_kept: WeakKeyDictionary[Facets, dict[int, _Kept]] = WeakKeyDictionary()


def recombined_rule(
    mesh: Mesh, normals: Floats, faces: Integers, degree: int
) -> tuple[Integers, Floats, Floats]:
    """`FacetSets.recombined_rule`, made once for both cells of a face. `normals` are all faces'."""
    assert mesh.facets is not None
    by_degree, shape = _kept.setdefault(mesh.facets, {}), (mesh.face_count, mode_count(degree, 2))
    if degree not in by_degree:
        rule = np.empty(shape, int), np.empty((shape[0], 3, shape[1])), np.empty(shape)
        by_degree[degree] = _Kept(np.zeros(mesh.face_count, bool), rule)
    kept = by_degree[degree]
    if len(new := np.unique(faces[~kept.is_known[faces]])):
        rule = FacetSets.of(mesh, new, normals[new]).recombined_rule(degree)
        for every, values in zip(kept.rule, rule, strict=True):
            every[new] = values
        kept.is_known[new] = True
    facets, points, weights = kept.rule
    return facets[faces], points[faces], weights[faces]


@cache
def _gauss_fit(count: int) -> tuple[Floats, Floats]:
    """The Gauss points (axis, point) of the cube, and the matrix (order, point along an axis) that
    makes weights from moments."""
    nodes, weights = legendre.leggauss(count)
    to_weights = (
        legendre.legvander(nodes, count - 1).T * weights * (np.arange(count)[:, None] + 0.5)
    )
    return np.array(np.meshgrid(nodes, nodes, nodes, indexing="ij")).reshape(3, -1), to_weights
