"""The vertices, edges and ridges that periodic twins make one."""

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.curved.ridges import ridge_numbers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged


def leaders(table: Ragged, twins: Integers, count: int) -> Integers:
    """(count,): the least of each value's class, where the rows `twins` (pair, 2) of the table
    correspond entry for entry. A corner of a box is in a class of eight."""
    ends, least = np.array([table.take(rows).values for rows in twins.T]), np.arange(count)
    while not np.array_equal(*least[ends]):
        np.minimum.at(least, ends, least[ends[::-1]])
    return least


def joined_ridges(mesh: Mesh) -> tuple[Integers, Ragged]:
    """The boundary faces that are not periodic, and the numbers of their ridges. Faces that meet
    across a periodic side have a number in common, as other neighbours do."""
    outer = mesh.boundary_faces
    loops, twins = mesh.face_vertices.take(outer), np.searchsorted(outer, mesh.twins)
    ridges = Ragged(loops.offsets, ridge_numbers(loops, mesh.dimension))
    kept = np.delete(np.arange(len(outer)), twins.ravel())
    return outer[kept], ridges.renumber(leaders(ridges, twins, len(ridges.values))).take(kept)
