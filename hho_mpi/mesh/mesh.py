"""The one mesh type: polygons or polyhedra, bounded by flat, curved or faceted faces."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.facets import Facets
from hho_mpi.mesh.ragged import Ragged


@dataclass(frozen=True)
class Tag(Label):
    """A set of faces that the mesh file names, numbers, or both. None has fluid on both sides."""

    faces: Integers  # (face,)


@dataclass(frozen=True, eq=False)
class Mesh:
    """The couple (T_h, F_h).

    A face's normal follows its vertices: by the right-hand rule in 3D, and (dy, -dx) in 2D.

    `twins` are boundary faces that stand for one interior face. The second is a translate of the
    first, vertex for vertex, so their bases are alike, and their normal leaves just one's cell.
    """

    points: Floats  # (vertex, axis)
    face_vertices: Ragged  # in order round each face
    cell_faces: Ragged
    signs: Integers  # (entry of cell_faces,): 1 where the face's normal leaves the cell, else -1
    tags: tuple[Tag, ...] = ()
    notes: tuple[str, ...] = field(default=())  # what reading changed, to be told to the user
    curvature: Curvature | None = None
    curved_by: tuple[tuple[str, int], ...] = ()  # each source of curvature, and its faces
    is_curved_less: bool = False  # than was asked, to keep some cell from turning inside out
    twins: Integers = field(default_factory=lambda: np.empty((0, 2), int))  # (pair, periodic side)
    cell_tags: CellTags | None = None  # the mesh file's
    regions: CellTags | None = None  # the case's, in its order
    facets: Facets | None = None  # only in a mesh that was cut from a grid, which is never curved

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def cell_count(self) -> int:
        return len(self.cell_faces)

    @property
    def face_count(self) -> int:
        return len(self.face_vertices)

    @cached_property
    def face_cells(self) -> Integers:
        """(face, 2): the cell that the normal leaves and the one it enters, or -1."""
        cells = np.full((self.face_count, 2), -1)
        cells[self.cell_faces.values, (self.signs < 0).astype(int)] = self.cell_faces.rows
        return cells

    @property
    def joined_cells(self) -> Integers:
        """As `face_cells`, but the first of two twins has the cells of both."""
        if not len(self.twins):
            return self.face_cells
        cells = self.face_cells.copy()
        cells[self.twins[:, 0]] = cells[self.twins].max(axis=1)
        return cells

    @cached_property
    def boundary_faces(self) -> Integers:
        return np.flatnonzero(self.face_cells.min(axis=1) < 0)

    @cached_property
    def curved_faces(self) -> Booleans:
        if self.curvature is None:
            return np.zeros(self.face_count, bool)
        return np.diff(self.curvature.offsets) > 0

    @cached_property
    def curved_cells(self) -> Booleans:
        """Those with a curved face."""
        return self._cells_with(self.curved_faces)

    @cached_property
    def faceted_faces(self) -> Booleans:
        if self.facets is None:
            return np.zeros(self.face_count, bool)
        return np.diff(self.facets.offsets) > 0

    @cached_property
    def cut_cells(self) -> Booleans:
        """Those with a faceted face."""
        return self._cells_with(self.faceted_faces)

    @property
    def uneven_faces(self) -> Booleans:
        """Those whose normal varies."""
        return self.curved_faces if self.facets is None else self.facets.is_uneven

    @cached_property
    def unfolded(self) -> tuple[Mesh, Integers]:
        """The same cells, with each facet a flat face of its own, and the face that each is of."""
        if self.facets is None:
            return self, np.arange(self.face_count)
        plain = np.flatnonzero(~self.faceted_faces)
        owners = np.append(plain, self.facets.rows(np.arange(self.face_count)).rows)
        order = np.argsort(owners, kind="stable")
        loops = [self.face_vertices.take(plain), Ragged.from_table(self.facets.triangles)]
        parts = Ragged.from_sizes(np.bincount(owners), order).entries(self.cell_faces.values)
        cell_faces = Ragged(parts.offsets[self.cell_faces.offsets], parts.values)
        mesh = Mesh(
            self.points, Ragged.stack(loops).take(order), cell_faces, self.signs[parts.rows]
        )
        return mesh, owners[order]

    @cached_property
    def cell_regions(self) -> Integers:
        """(cell,): the index of its region in the case's, or -1."""
        indices = np.full(self.cell_count, -1)
        if self.regions is not None:
            indices[self.regions.of_cells.rows] = self.regions.of_cells.values
        return indices

    def noting(self, *notes: str) -> Mesh:
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def corners_of(self, cells: Integers) -> Floats:
        """(corner, axis): each once."""
        return self.points[self.vertices_of(self.cell_faces.take(cells).values)]

    def vertices_of(self, faces: Integers) -> Integers:
        """Rising, and each once."""
        vertices = self.face_vertices.take(faces).values
        if self.facets is not None:
            vertices = np.append(vertices, self.facets.take(faces).triangles)
        return np.unique(vertices)

    def extract(self, cells: Integers, faces: Integers) -> Mesh:
        """Some cells, with all their faces in the order given. Orientations are kept, and the
        cells' tags and regions, but no twins or tags of faces."""
        entries = self.cell_faces.entries(cells)
        order = np.argsort(faces)
        local = order[np.searchsorted(faces, self.cell_faces.values[entries.values], sorter=order)]
        vertices, numbers = self.vertices_of(faces), np.empty(len(self.points), int)
        numbers[vertices] = np.arange(len(vertices))
        return Mesh(
            self.points[vertices],
            self.face_vertices.take(faces).renumber(numbers),
            Ragged(entries.offsets, local),
            self.signs[entries.values],
            curvature=self.curvature and self.curvature.take(faces),
            cell_tags=self.cell_tags and self.cell_tags.take(cells),
            regions=self.regions and self.regions.take(cells),
            facets=self.facets and self.facets.take(faces).renumber(numbers),
        )

    def _cells_with(self, faces: Booleans) -> Booleans:
        cells = self.cell_faces.rows[faces[self.cell_faces.values]]
        return np.bincount(cells, minlength=self.cell_count) > 0
