"""Quadrature on faces that are made of facets, at a cost that does not depend on their number.

There are two kinds of rule. A fitted one has the Gauss points of a box round the facets, and signed
weights that give it their moments: it is exact for polynomials in space, and fit for nothing else.
A recombined one has a few points on the facets themselves, and positive weights.
"""

from dataclasses import astuple, dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.facets import legendre_moments, recombine
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import norm, tangents
from hho_mpi.space.facet_boxes import Boxes
from hho_mpi.space.memo import Arrays, remembered
from hho_mpi.space.quadrature import triangle_rule


@dataclass(frozen=True)
class FacetSets:
    """The facets of some faces, measured from each face's first vertex."""

    rows: Ragged  # (face, facet)
    corners: Floats  # (entry of the rows, corner, axis)
    boxes: Boxes  # whose last axis is the face's normal

    @classmethod
    def of(cls, mesh: Mesh, faces: Integers, normals: Floats) -> "FacetSets":
        def make_boxes(new: Integers) -> Arrays:
            order = np.argsort(faces)
            own = normals[order[np.searchsorted(faces, new, sorter=order)]]
            axes = np.concatenate([tangents(own), own[:, None]], axis=1)
            return astuple(Boxes.tightest(axes, *_corners(mesh, new), turned=2))

        corners, rows = _corners(mesh, faces)
        return cls(rows, corners, Boxes(*remembered(mesh, "face boxes", faces, make_boxes)))

    def fitted_rule(self, degree: int) -> tuple[Floats, Floats]:
        """Points (face, axis, point), and the weights (face, 1 + axis, point) of dS and of n dS."""
        vectors = area_vectors(self.corners)
        factors, rule = np.column_stack([norm(vectors), vectors]), triangle_rule(degree)
        inside = self.boxes.coordinates(self.corners, self.rows)
        moments = legendre_moments(self.rows.offsets, inside, factors, degree, rule)
        return self.boxes.fitted_rule(moments)

    def recombined_rule(self, degree: int) -> Arrays:
        """Facets (face, point), points (face, axis, point), and weights that sum to one. It is
        exact for polynomials in the coordinates along the face."""
        areas, rule = norm(area_vectors(self.corners)), triangle_rule(degree)
        inside = self.boxes.coordinates(self.corners, self.rows)
        facets, places, weights = recombine(self.rows.offsets, inside, areas, degree, rule)
        points = np.einsum("fpc,fpci->fip", places, self.corners[facets])
        return self.rows.values[facets], points, weights / weights.sum(axis=1, keepdims=True)


def recombined_rule(mesh: Mesh, normals: Floats, faces: Integers, degree: int) -> Arrays:
    """`FacetSets.recombined_rule`, made once for both cells of a face. `normals` are all faces'."""

    def make(new: Integers) -> Arrays:
        return FacetSets.of(mesh, new, normals[new]).recombined_rule(degree)

    return remembered(mesh, ("recombined", degree), faces, make)


def _corners(mesh: Mesh, faces: Integers) -> tuple[Floats, Ragged]:
    assert mesh.facets is not None
    rows, origins = mesh.facets.rows(faces), mesh.points[mesh.face_vertices.firsts[faces]]
    corners = mesh.points.take(mesh.facets.triangles.take(rows.values, axis=0), axis=0)
    corners -= np.repeat(origins, rows.sizes, axis=0)[:, None]
    return corners, rows
