"""Merging partly inverted cells with their neighbours.

Where a vertex has passed through a face, one cell counts a sliver of space negatively, and another
counts it once too often. Their union counts it rightly, so its mass matrices are positive definite.
A sliver outside the domain has no such partner, and stays.
"""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.sheets import least_in_groups
from hho_mpi.mesh.faults import counted, extent
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.locate import cell_windings
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.repair.soundness import tangles

ROUNDS = 4  # a merged cell may turn out to be tangled with a further one


def merge_tangled(mesh: Mesh) -> Mesh:
    """Faces keep their numbers, and those inside a merged cell are left unused."""
    count = mesh.cell_count
    points, owners = _tangles(mesh)
    places = points
    for _ in range(ROUNDS):
        owners, partners = _partners(mesh, points, owners)
        if not len(owners):
            break
        mesh = _merged(mesh, pieces(mesh.cell_count, owners, partners))
        points, owners = _tangles(mesh)
    notes = []
    if mesh.cell_count < count:
        notes.append(
            f"merged partly inverted cells with their neighbours, {extent(places)}, which leaves "
            f"{counted(count - mesh.cell_count, 'cell')} fewer"
        )
    if len(points):
        notes.append(
            f"cells are partly inverted, {extent(points)}; those parts count as negative volume, "
            "which a high degree may not bear"
        )
    return replace(mesh, notes=(*mesh.notes, *notes))


def _tangles(mesh: Mesh) -> tuple[Floats, Integers]:
    faces = face_geometry(mesh)
    return tangles(mesh, faces, cell_geometry(mesh, faces), thorough=True)


def _partners(mesh: Mesh, points: Floats, owners: Integers) -> tuple[Integers, Integers]:
    """The pairs of a tangled cell and a neighbour that holds its point, in the same region."""
    sides = mesh.cell_faces.take(owners)
    others = mesh.face_cells[sides.values].sum(axis=1) - owners[sides.rows]
    rows, others = np.unique(np.stack([sides.rows, others])[:, others >= 0], axis=1)
    holds = cell_windings(mesh, others, points[rows]) > 0.5
    holds &= mesh.cell_regions[others] == mesh.cell_regions[owners[rows]]
    return owners[rows[holds]], others[holds]


def _merged(mesh: Mesh, groups: Integers) -> Mesh:
    """`groups` (cell,) are the new cells. Each has the tags of its largest part."""
    one, other = mesh.face_cells[mesh.cell_faces.values].T
    kept = np.flatnonzero((one < 0) | (other < 0) | (groups[one] != groups[other]))
    sides = Ragged.from_rows(groups[mesh.cell_faces.rows[kept]], kept, 0)
    largest = least_in_groups(groups, -cell_geometry(mesh, face_geometry(mesh)).volumes)
    return replace(
        mesh,
        cell_faces=sides.renumber(mesh.cell_faces.values),
        signs=mesh.signs[sides.values],
        cell_tags=mesh.cell_tags and mesh.cell_tags.take(largest),
        regions=mesh.regions and mesh.regions.take(largest),
    )
