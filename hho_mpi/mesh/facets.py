"""Faces that are made of many triangles, as those of cut cells are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import cross


@dataclass(frozen=True, eq=False)
class Facets:
    """A face with facets is their union, which may have holes or be in several pieces. Its own loop
    of vertices is just one of them. Facets need not meet edge to edge.

    An uneven face is in no one plane. It is nearly flat, unless it is a wall at rest, which may
    have any shape.
    """

    offsets: Integers  # (face + 1,): each face's rows of `triangles`; none if it is its own loop
    triangles: Integers  # (facet, corner): vertices, which turn as the face does
    is_uneven: Booleans  # (face,)
    is_wall: Booleans  # (face,): uneven, and at rest

    def rows(self, faces: Integers) -> Ragged:
        """The facets of some faces."""
        return Ragged(self.offsets, np.empty(0, int)).entries(faces)

    def take(self, faces: Integers) -> Facets:
        rows = self.rows(faces)
        triangles = self.triangles[rows.values]
        return Facets(rows.offsets, triangles, self.is_uneven[faces], self.is_wall[faces])

    def renumber(self, numbers: Integers) -> Facets:
        return replace(self, triangles=numbers[self.triangles])


def area_vectors(corners: Floats) -> Floats:
    """Of triangles (..., corner, axis)."""
    first, second, third = np.moveaxis(corners, -2, 0)
    return cross(second - first, third - first) / 2
