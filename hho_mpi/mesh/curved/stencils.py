"""The vertices to which the surface of each face of a wall is fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix, vstack

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.ridges import angles_between
from hho_mpi.mesh.curved.seams import Facets
from hho_mpi.mesh.ragged import Ragged

ENOUGH = {2: 6, 3: 16}  # vertices for a fit, by dimension
FURTHEST_TURN = 69.99  # degrees, of a face that takes part in another's fit
MOST_RINGS = 8
OWN_WEIGHT, FADING = 1e3, 0.5  # of a face's own vertices, and of each further ring


@dataclass(frozen=True)
class Stencils:
    faces: Integers  # (stencil,): among the facets
    weights: csr_matrix  # (stencil, vertex)

    @classmethod
    def in_rings(cls, facets: Facets, linked: Booleans) -> Stencils:
        """For every face, those of the rings of faces round it, across the `linked` (pair,)."""
        count, enough = len(facets.loops), ENOUGH[facets.points.shape[1]]
        links = _pairs(facets.first[linked], facets.second[linked], count)
        known = own = _own_vertices(facets)
        reached, weights = links, OWN_WEIGHT * own
        for ring in range(MOST_RINGS):
            rows, columns = reached.nonzero()
            near = angles_between(facets.normals[rows], facets.normals[columns]) < FURTHEST_TURN
            near &= (np.diff(known.indptr) < enough)[rows]
            reached = _pairs(rows[near], columns[near], count)
            known = (known + reached @ own).sign()
            weights, reached = weights.maximum(FADING**ring * known), reached @ links
        return cls(np.arange(count), weights)

    def lent(self, facets: Facets, lenders: Integers, borrowers: Integers) -> Stencils:
        """Some of these stencils, each for a neighbouring face, with its vertices added."""
        weights = self.weights[lenders]
        weights.data = np.minimum(weights.data, 1)
        return Stencils(borrowers, weights.maximum(OWN_WEIGHT * _own_vertices(facets)[borrowers]))

    def replaced(self, others: Stencils, chosen: Integers) -> Stencils:
        """With the `chosen` of the `others` in the place of their faces' own."""
        rows = np.arange(len(self.faces))
        rows[others.faces[chosen]] = len(rows) + chosen
        return Stencils(self.faces, vstack([self.weights, others.weights], "csr")[rows])

    def tilts(self, facets: Facets) -> Floats:
        """(stencil, axis, axis): the sum of n n^T, over the faces that lie wholly within each."""
        shared = (self.weights.sign() @ _own_vertices(facets).T).tocsr()
        shared.data = 1.0 * (shared.data == facets.loops.sizes[shared.indices])
        normals, dimension = facets.normals, facets.points.shape[1]
        squares = (normals[:, None] * normals[..., None]).reshape(-1, dimension**2)
        return (shared @ squares).reshape(-1, dimension, dimension)

    def table(self) -> tuple[Integers, Floats]:
        """Vertices (stencil, vertex), and their weights, which are zero on the padding."""
        rows = Ragged(self.weights.indptr.astype(np.int64), self.weights.indices)
        entries = rows.padded_entries(np.arange(len(rows)), rows.sizes.max())
        is_padding = np.arange(entries.shape[1]) >= rows.sizes[:, None]
        return rows.values[entries], np.where(is_padding, 0, self.weights.data[entries])


def _pairs(first: Integers, second: Integers, count: int) -> csr_matrix:
    return csr_matrix((np.ones(len(first)), (first, second)), (count, count))


def _own_vertices(facets: Facets) -> csr_matrix:
    loops, shape = facets.loops, (len(facets.loops), len(facets.points))
    return csr_matrix((np.ones(len(loops.values)), (loops.rows, loops.values)), shape)
