"""Gathering the triangles of the pieces into the faces of a mesh."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import Facets, area_vectors
from hho_mpi.mesh.geometry import FaceGeometry, faceted_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged, best_of_each
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm

ROUNDING = 1e-13  # of a face's size: what cutting may leave it short of a plane, or of a rectangle


@dataclass(frozen=True)
class Faces:
    """Before they are a mesh's."""

    points: Floats  # (vertex, axis)
    triangles: Integers  # (triangle, corner)
    facets: Ragged  # (face, facet): rows of the triangles
    cells: Integers  # (face, 2): the one that the normal leaves and the one it enters, or -1
    sections: Integers  # (face,): the index in the case's boundaries, or -1

    @classmethod
    def stack(cls, points: Floats, triangles: Integers, parts: list["Faces"]) -> "Faces":
        facets = Ragged.stack([part.facets for part in parts])
        cells = np.vstack([part.cells for part in parts])
        return cls(points, triangles, facets, cells, np.hstack([part.sections for part in parts]))

    @property
    def corners(self) -> Floats:
        """(entry of the facets, corner, axis)."""
        return self.points[self.triangles[self.facets.values]]

    def take(self, faces: Integers) -> "Faces":
        facets, cells = self.facets.take(faces), self.cells[faces]
        return replace(self, facets=facets, cells=cells, sections=self.sections[faces])


def group(*keys: Integers) -> tuple[Ragged, Integers]:
    """The places that have the same `keys`, a row for each; and the first of each row."""
    order = np.lexsort(keys[::-1])
    is_first = np.ones(len(order), bool)
    is_first[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return Ragged(np.append(np.flatnonzero(is_first), len(order)), order), order[is_first]


def mesh_of(faces: Faces, is_still: Booleans) -> Mesh:
    """A rectangle along the axes needs no facets, so that whole boxes are ordinary cells.

    `is_still` (face,) marks the walls at rest.
    """
    points, triangles, corners = faces.points, faces.triangles[faces.facets.values], faces.corners
    rows, vectors = replace(faces.facets, values=np.arange(len(triangles))), area_vectors(corners)
    geometry = faceted_geometry(corners, rows)
    slack = ROUNDING * geometry.diameters + round_off(geometry.centres)
    heights = dot(corners - geometry.centres[rows.rows, None], geometry.normals[rows.rows, None])
    is_uneven = rows.reduce(np.maximum, abs(heights).max(axis=1)) > slack
    is_uneven |= norm(rows.reduce(np.add, vectors)) < geometry.areas / 2

    lower = rows.reduce(np.minimum, corners.min(axis=1))
    upper = rows.reduce(np.maximum, corners.max(axis=1))
    none, width, length = np.sort(upper - lower, axis=1).T
    is_plain = (none == 0) & (abs(width * length - geometry.areas) <= slack * width) & ~is_uneven
    rectangles = _rectangles(lower[is_plain], upper[is_plain], geometry.normals[is_plain])
    loops = np.empty((len(rows), 4), int)
    loops[:, :3] = triangles[best_of_each(rows.rows, norm(vectors))]
    loops[is_plain] = len(points) + np.arange(4 * len(rectangles)).reshape(-1, 4)
    is_kept = is_plain[:, None] | (np.arange(4) < 3)

    points, numbers = _welded(np.vstack([points, rectangles.reshape(-1, 3)]))
    kept = rows.keep(~is_plain[rows.rows])
    facets = Facets(kept.offsets, numbers[triangles[kept.values]], is_uneven, is_uneven & is_still)
    face_vertices = Ragged.from_table(loops).keep(is_kept.ravel()).renumber(numbers)
    return Mesh(points, face_vertices, *_cell_faces(faces.cells, geometry), facets=facets)


def _rectangles(lower: Floats, upper: Floats, normals: Floats) -> Floats:
    """(face, corner, axis)."""
    axes = abs(normals).argmax(axis=1)
    is_forward = normals.sum(axis=1) > 0
    first, second = np.eye(3, dtype=bool)[(axes + [1 + ~is_forward, 1 + is_forward]) % 3]
    is_upper = np.stack([first & second, first, first | second, second], axis=1)
    return np.where(is_upper, upper[:, None], lower[:, None])


def _welded(points: Floats) -> tuple[Floats, Integers]:
    same, firsts = group(*points.T)
    numbers = np.empty(len(points), int)
    numbers[same.values] = same.rows
    return points[firsts], numbers


def _cell_faces(face_cells: Integers, geometry: FaceGeometry) -> tuple[Ragged, Integers]:
    """With their signs. They are in the order of their normals and places, as in any translate."""
    faces, which = np.nonzero(face_cells >= 0)
    cells, signs = face_cells[faces, which], 1 - 2 * which
    directions = np.rint(signs * dot(geometry.normals[faces], np.array([1, 2, 3])))
    order = np.lexsort((*geometry.centres[faces].T, directions, cells))
    return Ragged.from_sizes(np.bincount(cells), faces[order]), signs[order]
