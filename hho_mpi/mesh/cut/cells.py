"""The cells that the pieces are merged into, and their faces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.mesh.cut.contacts import Contacts
from hho_mpi.mesh.cut.faces import Faces, group
from hho_mpi.mesh.cut.flat_parts import Shares
from hho_mpi.mesh.cut.periods import Period
from hho_mpi.mesh.cut.pieces import Pieces
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import norm, unit

SPECK = 1e-13  # of the side of its leaf: a face that is left out


def are_still(boundaries: Sequence[Boundary]) -> Booleans:
    """(boundary + 1,): the walls at rest. The last stands for no boundary."""
    return np.array([*(each.gives_velocity and not each.value for each in boundaries), False])


@dataclass(frozen=True)
class Cells:
    pieces: Pieces
    contacts: Contacts
    boxes: Floats  # (piece,): the volume of its leaf
    numbers: Integers  # (piece,): its cell

    def outer_faces(
        self, sections: Integers, boundaries: Sequence[Boundary], source_vectors: Floats
    ) -> Faces:
        """A cell has one for each wall at rest, and one for each nearly flat part of the others.

        The `sections` are of the pieces' triangles, and the area vectors of the surface's.
        """
        pieces, areas = self.pieces, norm(self.pieces.area_vectors)
        rows = np.flatnonzero((pieces.sides < 0) & (areas > 0))
        cells, sections = self.numbers[pieces.owners[rows]], sections[rows]
        others, parts = np.flatnonzero(~are_still(boundaries)[sections]), np.zeros(len(rows), int)
        shares = Shares(
            groups=len(boundaries) * cells[others] + sections[others],
            normals=unit(source_vectors[pieces.sources[rows[others]]]),
            centres=pieces.points[pieces.triangles[rows[others]]].mean(axis=1),
            areas=areas[rows[others]],
        )
        moves = np.array([boundary.gives_velocity for boundary in boundaries])
        parts[others] = shares.parts(keeps_planes=moves[sections[others]])
        # A whole box on flat walls stays an ordinary cell, with a face for each side.
        is_whole = (pieces.volumes > (1 - NEGLIGIBLE) * self.boxes)[pieces.owners[rows]]
        sides = pieces.area_vectors[rows[is_whole]]
        parts[is_whole] = 2 * abs(sides).argmax(axis=1) + (sides.sum(axis=1) > 0)
        members, firsts = group(cells, sections, parts)
        pairs = np.column_stack([cells[firsts], np.full(len(firsts), -1)])
        return Faces(
            pieces.points, pieces.triangles, members.renumber(rows), pairs, sections[firsts]
        )

    def with_inner_faces(self, outer: Faces, periods: Sequence[Period]) -> Faces:
        """Two cells have one for each plane in which they meet."""
        contacts, pairs = self.contacts, self.numbers[self.contacts.pieces]
        is_kept = (pairs[:, 0] != pairs[:, 1]) | (contacts.places == 0)
        rows = np.flatnonzero(is_kept & (contacts.areas > 0))
        members, firsts = group(*pairs[rows].T, contacts.axes[rows], contacts.places[rows])
        firsts, of_axes = rows[firsts], np.full(3, -1)
        for period in periods:
            of_axes[period.axis] = period.boundary
        sections = np.where(contacts.places[firsts] == 0, of_axes[contacts.axes[firsts]], -1)
        triangles = np.vstack([outer.triangles, contacts.triangles])
        facets = members.renumber(len(outer.triangles) + rows)
        inner = Faces(outer.points, triangles, facets, pairs[firsts], sections)
        return Faces.stack(outer.points, triangles, [outer, inner])

    def without_specks(self, faces: Faces) -> tuple[Faces, Floats]:
        """Nor the cells that are left with no volume or no face. Also gives the others' volumes."""
        volumes = np.bincount(self.numbers, self.pieces.volumes)
        widths = np.zeros(len(volumes))
        np.maximum.at(widths, self.numbers, np.cbrt(self.boxes))
        least_areas = (SPECK * widths + 10 * round_off(faces.points).max()) * widths
        is_empty, owners = abs(volumes) <= least_areas * widths, faces.cells[:, 0]
        areas = faces.facets.reduce(np.add, norm(area_vectors(faces.corners)))
        faces = faces.take(np.flatnonzero((areas > least_areas[owners]) & ~is_empty[owners]))
        cells, numbers = np.unique(np.append(faces.cells, -1), return_inverse=True)
        return replace(faces, cells=numbers[:-1].reshape(-1, 2) - 1), volumes[cells[1:]]
