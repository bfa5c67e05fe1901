"""A mesh as a file states it, before faces are matched, oriented and repaired."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.loops import reverse
from hho_mpi.mesh.ragged import Ragged


@dataclass(frozen=True)
class RawTag:
    """Faces that a file names or numbers. They may lie on the boundary or inside."""

    name: str | None
    number: int | None
    face_vertices: Ragged  # corner vertices only


@dataclass(frozen=True)
class RawRegion:
    """Cells that a file names or numbers. A cell may be in several regions, or in none."""

    name: str | None
    number: int | None
    cells: Integers  # as in `face_cell`; rising, each once, and at least one


@dataclass(frozen=True)
class FaceNodes:
    """The nodes inside some like faces of high-order solids: not those on their edges.

    A node's place (a, b) is v0 + a (v1 - v0) + b (v2 - v0) in a reference triangle, and likewise
    along v0 v1 and v0 v3 in a reference square.
    """

    corners: Integers  # (face, 3 or 4): in order round it
    nodes: Integers  # (face, node)
    places: Floats  # (node, 2)


@dataclass(frozen=True)
class RawMesh:
    """Each cell lists its own faces, so an interior face appears twice, in any orientation.

    If the file states `neighbours`, they and the faces' orientations are trusted: see `from_faces`.
    """

    dimension: int  # of the cells; points may have a third coordinate all the same
    points: Floats  # (vertex, 2 or 3)
    face_vertices: Ragged  # (cell face): corner vertices in order round it; two in 2D
    face_cell: Integers  # (cell face,): the cell that lists it, from 0, in any order
    tags: tuple[RawTag, ...] = ()
    notes: tuple[str, ...] = ()
    neighbours: Integers | None = None  # (cell face,): the cell on its other side, or -1
    edge_nodes: tuple[Integers, ...] = ()  # each (edge, node): evenly spaced, from end to end
    face_nodes: tuple[FaceNodes, ...] = ()
    regions: tuple[RawRegion, ...] = ()


def from_faces(points: Floats, faces: Ragged, sides: Integers, dimension: int) -> RawMesh:
    """For formats that list each face once, with the cells on its `sides` (face, 2), or -1.

    The normals all leave the first cell, or all enter it. The faces with a first cell come first
    in `face_vertices`, in their order.
    """
    columns, rows = np.nonzero(sides.T >= 0)
    loops = reverse(faces.take(rows), columns == 1)
    return RawMesh(
        dimension, points, loops, sides[rows, columns], neighbours=sides[rows, 1 - columns]
    )
