"""A mesh as a file states it, before faces are matched, oriented and repaired."""

from dataclasses import dataclass

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged


@dataclass(frozen=True)
class RawTag:
    """Faces that a file names or numbers. They may lie on the boundary or inside."""

    name: str | None
    number: int | None
    face_vertices: Ragged  # corner vertices only


@dataclass(frozen=True)
class RawMesh:
    """Each cell lists its own faces, so an interior face appears twice, in any orientation."""

    dimension: int  # of the cells; points may have a third coordinate all the same
    points: Floats  # (vertex, 2 or 3)
    face_vertices: Ragged  # (cell face): corner vertices in order round it; two in 2D
    face_cell: Integers  # (cell face,): the cell that lists it, from 0, in any order
    tags: tuple[RawTag, ...] = ()
    edge_middles: Integers | None = None  # (edge, 3): both ends and the mid-node, if second order
    notes: tuple[str, ...] = ()
