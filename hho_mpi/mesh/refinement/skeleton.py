"""A mesh as its refinement sees it: faces and cells by their corners alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement.shapes import WHOLE, Shape, shape_of
from hho_mpi.mesh.refinement.vertices import Vertices


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Its faces leave out the vertices that hang in their edges, and none of its vertices has a
    shift. So a curved triangle or quadrilateral is one patch.

    A side of a cell that can be split is one face, or a quadrilateral folded into two triangles,
    or else each side of a child on it is.
    """

    mesh: Mesh
    vertices: Vertices
    codes: Integers  # (cell,): of their shapes
    corners: Ragged  # (cell, corner): in the order of the shape

    def groups(self, chosen: Booleans) -> Iterator[tuple[Shape, Integers, Integers]]:
        """Each shape among the `chosen` (cell,), its cells, and their corners (cell, corner)."""
        for code in np.unique(self.codes[chosen & (self.codes != WHOLE)]):
            cells = np.flatnonzero(chosen & (self.codes == code))
            yield (
                shape_of(int(code)),
                cells,
                self.corners.take(cells).values.reshape(len(cells), -1),
            )

    @cached_property
    def is_finer(self) -> Booleans:
        """(entry of cell_faces,): those that belong to a side of a child already."""
        mesh, is_finer = self.mesh, np.zeros(len(self.mesh.signs), bool)
        for _, cells, corners in self.groups(self.codes != WHOLE):
            entries = mesh.cell_faces.entries(cells)
            faces = face_corners(mesh, mesh.cell_faces.values[entries.values])
            bits = np.ones(corners.shape[1], np.int8)
            is_finer[entries.values] = common_bits(faces, entries.rows, corners, bits) == 0
        return is_finer


def face_corners(mesh: Mesh, faces: Integers) -> Integers:
    """(face, corner): a triangle repeats its last."""
    return mesh.face_vertices.padded(faces, 2 * mesh.dimension - 2)


def loops_of(corners: Integers) -> Ragged:
    """The reverse of `face_corners`."""
    return Ragged.from_table(corners).keep(np.diff(corners, axis=1, prepend=-1).ravel() != 0)


def node_vertices(vertices: Vertices, shape: Shape, corners: Integers) -> Integers:
    """(cell, node): all but the centre, with -1 for those that there are not yet."""
    middles = vertices.middles(corners[:, shape.edges])
    return np.hstack([corners, middles, vertices.centres(corners[:, shape.quadrilaterals])])


def common_bits(faces: Integers, rows: Integers, nodes: Integers, bits: Integers) -> Integers:
    """(face,): the `bits` (node,) that all the vertices of each of the `faces` (face, corner) have,
    as `nodes` (cell, node) of the cell in its row."""
    found = np.zeros(faces.shape, bits.dtype)
    for column, own in zip(nodes.T, bits, strict=False):
        np.copyto(found, own, where=faces == column[rows, None])
    return np.bitwise_and.reduce(found, axis=1)
