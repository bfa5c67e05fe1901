"""The separate bodies of fluid in a mesh."""

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.faults import counted, extent
from hho_mpi.mesh.mesh import Mesh


def cell_bodies(mesh: Mesh) -> Integers:
    """(cell,): the separate bodies of fluid, numbered from 0. Periodic sides join them.

    Each round joins every set to its lowest neighbour. scipy would take longer to import.
    """
    links = mesh.joined_cells
    first, second = links[links.min(axis=1) >= 0].T
    roots = np.arange(mesh.cell_count)
    while (differ := roots[first] != roots[second]).any():
        first, second = first[differ], second[differ]
        lower, higher = np.sort([roots[first], roots[second]], axis=0)
        np.minimum.at(roots, higher, lower)
        while not np.array_equal(roots, further := roots[roots]):
            roots = further
    return np.unique(roots, return_inverse=True)[1]


def body_notes(mesh: Mesh) -> tuple[str, ...]:
    bodies = cell_bodies(mesh)
    if not bodies.any():
        return ()
    return (
        f"the fluid is in {bodies.max() + 1} separate bodies, {smallest_body(mesh, bodies)}. No "
        "flow passes between them, and each has its own level of pressure. If they were meant to "
        "meet, mend the mesh or the case",
    )


def smallest_body(mesh: Mesh, bodies: Integers) -> str:
    cells = np.flatnonzero(bodies == np.bincount(bodies).argmin())
    return f"the smallest of {counted(len(cells), 'cell')} {extent(mesh.corners_of(cells))}"
