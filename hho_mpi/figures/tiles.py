"""Segments or triangles that cover boundary faces, with values at their points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot, norm, unit

CREASE = np.cos(np.radians(15))  # a facet that leans further from those round a vertex is apart


@dataclass(frozen=True)
class Tiles:
    """Faces share no points."""

    faces: Integers  # (point,)
    values: Floats  # (point, column): the coordinates come first
    facets: Integers  # (facet, corner)

    @classmethod
    def of_lattices(cls, faces: Integers, values: Floats, facets: Integers) -> Tiles:
        """From the `values` (patch, point, column) of patches that all have the same `facets`."""
        count, points, columns = values.shape
        facets = (points * np.arange(count)[:, None, None] + facets).reshape(-1, facets.shape[1])
        return cls(np.repeat(faces, points), values.reshape(-1, columns), facets)

    @classmethod
    def stack(cls, parts: list[Tiles]) -> Tiles:
        starts = np.cumsum([0, *(len(part.faces) for part in parts[:-1])])
        return cls(
            np.concatenate([part.faces for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate(
                [part.facets + start for part, start in zip(parts, starts, strict=True)]
            ),
        )

    def outward(self, mesh: Mesh, face_ids: Integers) -> Tiles:
        """Turned so that the normals leave the fluid, and with the faces' ids."""
        inward = outward_signs(mesh, self.faces[self.facets[:, 0]])[:, None] < 0
        facets = np.where(inward, self.facets[:, ::-1], self.facets)
        return Tiles(face_ids[self.faces], self.values, facets)

    def in_order(self) -> Tiles:
        """That of the faces, whatever the partition."""
        order, numbers = np.argsort(self.faces, kind="stable"), np.empty(len(self.faces), int)
        numbers[order] = np.arange(len(order))
        facets = self.facets[np.argsort(self.faces[self.facets[:, 0]], kind="stable")]
        return Tiles(self.faces[order], self.values[order], numbers[facets])

    def welded(self, vertices: Integers) -> Tiles:
        """Of separate triangles, whose points are these `vertices`. Those of a face share each
        vertex, with the mean of their values by area, unless it is on a crease."""
        vectors = np.empty((len(vertices), 3))
        vectors[self.facets] = area_vectors(self.values[self.facets, :3])[:, None]
        places = np.unique(self.faces * (vertices.max() + 1) + vertices, return_inverse=True)[1]
        is_apart = dot(unit(vectors), unit(_sums(places, vectors))[places]) < CREASE
        places[is_apart] = len(places) + np.arange(is_apart.sum())
        _, firsts, numbers = np.unique(places, return_index=True, return_inverse=True)
        values, areas = self.values[firsts], norm(vectors)[:, None]
        totals = _sums(numbers, areas)
        changes = _sums(numbers, areas * (self.values - values[numbers]))
        values += changes / np.where(totals > 0, totals, 1)
        return Tiles(self.faces[firsts], values, numbers[self.facets])


def _sums(groups: Integers, values: Floats) -> Floats:
    return np.column_stack([np.bincount(groups, column) for column in values.T])
