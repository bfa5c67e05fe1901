"""Making sure that the cut cells are closed, and are the fluid."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.cut.contacts import Contacts
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.geometry import cell_surfaces
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm

GAP = 1e-9  # of a cell's surface
PERIODIC_GAP = 1e-5  # a body's two sections may differ by the rounding of its file


class Unsound(Exception):
    def __init__(self, corners: Floats) -> None:
        self.corners = corners  # (corner, axis): of the cell or the facet at fault


def check_unfolded(contacts: Contacts, points: Floats, widths: Floats) -> None:
    """Where the surface passes through itself, some of a section is turned over. The `widths`
    (piece,) are those of the leaves."""
    widths, places = widths[contacts.pieces[:, 0]], points[contacts.triangles[:, 0]]
    if (is_folded := contacts.areas < -(GAP * widths + round_off(places)) * widths).any():
        raise Unsound(points[contacts.triangles[is_folded.argmax()]])


def check_closed(mesh: Mesh, volumes: Floats) -> None:
    """Each cell's faces must leave no gap, and enclose the `volumes` (cell,) of its pieces."""
    apexes, arms, rows = cell_surfaces(mesh, np.arange(mesh.cell_count))
    vectors = area_vectors(arms)
    areas, sizes = rows.reduce(np.add, norm(vectors)), rows.reduce(np.maximum, norm(arms[:, 0]))
    gaps = np.full(mesh.cell_count, GAP)
    gaps[mesh.face_cells[mesh.twins].max(axis=2)] = PERIODIC_GAP
    allowed = gaps * areas + 100 * round_off(apexes) * sizes
    misfits = abs(rows.reduce(np.add, dot(vectors, arms[:, 0])) / 3 - volumes)
    is_closed = (norm(rows.reduce(np.add, vectors)) <= allowed) & (misfits <= allowed * sizes)
    if len(cells := np.flatnonzero(~is_closed | (volumes <= 0))):
        raise Unsound(mesh.corners_of(cells[:1]))
