"""Polyhedra of any shape, which planes along the axes cut in two."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.cut_locate import face_triangles
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot, unit


@dataclass(frozen=True)
class Polyhedra:
    """A face is plane, and is known only by its edges, which come in any order and have it on
    their left. So it may have holes or be in pieces, and faces need not meet edge to edge."""

    points: Floats  # (vertex, axis): some may be unused
    starts: Integers  # (edge,)
    ends: Integers  # (edge,)
    faces: Integers  # (edge,): rising
    normals: Floats  # (face, axis): outward
    owners: Integers  # (face,): its polyhedron, rising
    cells: Integers  # (polyhedron,): that of the mesh in which it lies

    @classmethod
    def of_cells(cls, mesh: Mesh, geometry: FaceGeometry, cells: Integers) -> Polyhedra:
        """Of a cut mesh. A plane face is kept whole, and each facet of the others is a face."""
        sides = mesh.cell_faces.entries(cells)
        faces, signs = mesh.cell_faces.values[sides.values], mesh.signs[sides.values]
        triangles, rows = face_triangles(mesh, faces)
        triangles = np.where(signs[rows, None] < 0, triangles[:, ::-1], triangles)
        is_uneven = mesh.uneven_faces[faces[rows]]
        facets = triangles[is_uneven]
        starts, ends, owners = _rims(triangles[~is_uneven], rows[~is_uneven])
        normals = signs[:, None] * geometry.normals[faces]
        return cls(
            mesh.points,
            np.append(starts, facets),
            np.append(ends, np.roll(facets, -1, axis=1)),
            np.append(owners, len(faces) + np.repeat(np.arange(len(facets)), 3)),
            np.vstack([normals, unit(area_vectors(mesh.points[facets]))]),
            np.append(sides.rows, sides.rows[rows[is_uneven]]),
            cells,
        ).only(np.ones(len(cells), bool))

    @cached_property
    def edge_owners(self) -> Integers:
        return self.owners[self.faces]

    @cached_property
    def boxes(self) -> Floats:
        """(lower and upper, polyhedron, axis)."""
        corners = self.points.take(self.starts, axis=0)
        firsts = np.searchsorted(self.edge_owners, np.arange(len(self.cells)))
        return np.stack([each.reduceat(corners, firsts) for each in (np.minimum, np.maximum)])

    def only(self, kept: Booleans) -> Polyhedra:
        """Some of them, less any that has no edges. Faces and edges are put in their order."""
        is_used = kept[self.owners] & (np.bincount(self.faces, minlength=len(self.owners)) > 0)
        faces, numbers = np.flatnonzero(is_used), np.empty(len(is_used), int)
        faces = faces[np.argsort(self.owners[faces], kind="stable")]
        numbers[faces] = np.arange(len(faces))
        edges = np.flatnonzero(is_used[self.faces])
        edges = edges[np.argsort(numbers[self.faces[edges]], kind="stable")]
        is_first = np.diff(self.owners[faces], prepend=-1) > 0
        return Polyhedra(
            self.points,
            self.starts[edges],
            self.ends[edges],
            numbers[self.faces[edges]],
            self.normals.take(faces, axis=0),
            is_first.cumsum() - 1,
            self.cells[self.owners[faces[is_first]]],
        )

    def parted(self, axes: Integers, levels: Floats) -> Polyhedra:
        """The two sides of each one's plane, x[axis] = level. An infinite level leaves it whole."""
        count, face_count, own = len(self.cells), len(self.owners), self.edge_owners
        starts_above, ends_above = (
            self.points.take(3 * vertices + axes[own]) > levels[own]
            for vertices in (self.starts, self.ends)
        )
        crossing = np.flatnonzero(starts_above != ends_above)
        rises, faces, own = ends_above[crossing], self.faces[crossing], own[crossing]
        starts, ends = self.starts[crossing], self.ends[crossing]
        below, above = self.points[np.where(rises, [starts, ends], [ends, starts])]
        is_along = np.eye(3, dtype=bool)[axes[own]]
        shares = (levels[own] - below[is_along]) / (above - below)[is_along]
        cuts = np.where(is_along, levels[own, None], below + shares[:, None] * (above - below))
        numbers = len(self.points) + np.arange(len(cuts))

        # Along the plane, an edge runs from where a face rises through it to where it next falls.
        along = dot(cuts, cross(self.normals[faces], 1.0 * is_along))
        rising, falling = _paired(faces, along, rises)
        first, second, of_faces = numbers[rising], numbers[falling], faces[rising]
        lids = 2 * face_count + own[rising]
        shortened = self.ends.copy()
        shortened[crossing] = numbers
        ups = np.eye(3)[axes]
        return Polyhedra(
            np.vstack([self.points, cuts]),
            np.concatenate([self.starts, numbers, first, second, second, first]),
            np.concatenate([shortened, ends, second, first, first, second]),
            np.concatenate(
                [
                    self.faces + face_count * starts_above,
                    faces + face_count * rises,
                    of_faces,
                    of_faces + face_count,
                    lids,
                    lids + count,
                ]
            ),
            np.vstack([self.normals, self.normals, ups, -ups]),
            np.concatenate([self.owners, self.owners + count, np.arange(2 * count)]),
            np.tile(self.cells, 2),
        ).only(np.ones(2 * count, bool))


def _rims(triangles: Integers, faces: Integers) -> tuple[Integers, Integers, Integers]:
    """The starts, ends and faces of the edges that no two triangles of one face share."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.stack([np.minimum(starts, ends), np.maximum(starts, ends), np.repeat(faces, 3)])
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    turns = np.add.reduceat(np.sign(ends - starts)[order], firsts)
    low, high, faces = keys[:, np.repeat(order[firsts], abs(turns))]
    rises = np.repeat(turns > 0, abs(turns))
    return np.where(rises, low, high), np.where(rises, high, low), faces


def _paired(faces: Integers, along: Floats, rises: Booleans) -> tuple[Integers, Integers]:
    """Within each face, the nth crossing that rises and the nth that falls."""
    order = np.lexsort((along, faces))
    sides = order[rises[order]], order[~rises[order]]
    keys = [
        faces[side] * len(faces) + np.arange(len(side)) - np.searchsorted(faces[side], faces[side])
        for side in sides
    ]
    _, first, second = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    return sides[0][first], sides[1][second]
