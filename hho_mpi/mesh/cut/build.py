"""From a closed surface and a case to a mesh with its boundaries."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.cut.cells import Cells, are_still
from hho_mpi.mesh.cut.contacts import find_contacts
from hho_mpi.mesh.cut.faces import mesh_of
from hho_mpi.mesh.cut.merging import merge
from hho_mpi.mesh.cut.periods import Period, periods_of, with_twins
from hho_mpi.mesh.cut.pieces import cut_pieces
from hho_mpi.mesh.cut.planes import Planes
from hho_mpi.mesh.cut.sections import assign_sections, slip_notes
from hho_mpi.mesh.cut.soundness import Unsound, check_closed, check_unfolded
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.grid.grading import Grading
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.repair.graphs import in_banded_order
from hho_mpi.mesh.surface.surface import Surface

SMALL, SMALL_IF_SHARP = 0.2, 0.02  # of its leaf: a piece that is merged
SHIFTS = np.array([[0.37, -0.61, 0.83], [-0.91, 0.47, -0.29]])  # of the planes, for another try


@dataclass(frozen=True)
class CutMesh:
    mesh: Mesh
    face_boundaries: Integers  # (face,): the index in the case's boundaries, or -1


def cut_mesh(surface: Surface, grading: Grading, case: Case) -> CutMesh:
    """Where a cell does not close, as where a plane grazes a flaw, the planes move a little."""
    octree, periods = grading.octree, periods_of(surface, case)
    shifted = [Planes.shifted(octree, shares) for shares in SHIFTS]
    for planes in (Planes.along_walls(octree, surface), *shifted):
        try:
            return _cut(surface, grading, planes, case, periods)
        except Unsound as fault:
            corners = fault.corners
    place = coordinates(corners.mean(axis=0))
    for period in periods:
        if np.isin(corners[:, period.axis], period.ends).any():
            raise InputError(
                f"{case.source}: boundary.{case.boundaries[period.boundary].name}: its two sides "
                f"do not match near {place}. A body that crosses one side must come in again at "
                "the other, with the same facets"
            )
    raise InputError(
        f"{case.source}: mesh.geometry: the cells near {place} cannot be closed, since the surface "
        "crosses itself or folds over there. Mend it"
    )


def _cut(
    surface: Surface, grading: Grading, planes: Planes, case: Case, periods: list[Period]
) -> CutMesh:
    octree = grading.octree
    pieces = cut_pieces(surface, octree, planes)
    sections, notes = assign_sections(surface, pieces, case)
    for period in periods:
        pieces = period.with_sides(pieces, sections)
    contacts = find_contacts(octree, pieces)

    corners, widths = octree.corners[pieces.leaves], octree.widths[pieces.leaves, None]
    boxes = (planes.points(corners + widths) - planes.points(corners)).prod(axis=1)
    check_unfolded(contacts, pieces.points, np.cbrt(boxes))
    least_volumes = np.where(grading.sharp[pieces.leaves], SMALL_IF_SHARP, SMALL) * boxes
    cells = Cells(pieces, contacts, boxes, merge(contacts, pieces.volumes, least_volumes))

    outer = cells.outer_faces(sections, case.boundaries, surface.area_vectors)
    faces, volumes = cells.without_specks(cells.with_inner_faces(outer, periods))
    faces, twins = with_twins(faces, periods)
    mesh = replace(mesh_of(faces, are_still(case.boundaries)[faces.sections]), twins=twins)
    check_closed(mesh, volumes)

    notes += slip_notes(case, faces.sections[mesh.uneven_faces])
    mesh, numbers = in_banded_order(mesh)
    mesh = replace(mesh, twins=numbers[twins], notes=tuple(notes))
    return CutMesh(mesh, faces.sections[np.argsort(numbers)])
