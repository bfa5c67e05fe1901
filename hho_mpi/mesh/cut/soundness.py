"""Making sure that the cut cells are closed, and are the fluid."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.geometry import cell_surfaces
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm

GAP = 1e-9  # of a cell's surface
PERIODIC_GAP = 1e-5  # a body's two sections may differ by the rounding of its file


def unclosed_cells(mesh: Mesh, volumes: Floats) -> Integers:
    """Those whose faces leave a gap, or do not enclose the `volumes` (cell,) of their pieces."""
    apexes, arms, rows = cell_surfaces(mesh, np.arange(mesh.cell_count))
    vectors = area_vectors(arms)
    areas, sizes = rows.reduce(np.add, norm(vectors)), rows.reduce(np.maximum, norm(arms[:, 0]))
    gaps = np.full(mesh.cell_count, GAP)
    gaps[mesh.face_cells[mesh.twins].max(axis=2)] = PERIODIC_GAP
    allowed = gaps * areas + 100 * round_off(apexes) * sizes
    misfits = abs(rows.reduce(np.add, dot(vectors, arms[:, 0])) / 3 - volumes)
    is_closed = (norm(rows.reduce(np.add, vectors)) <= allowed) & (misfits <= allowed * sizes)
    return np.flatnonzero(~is_closed | (volumes <= 0))
