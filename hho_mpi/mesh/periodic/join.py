"""From a flat mesh to one whose periodic sides are twins, face for face."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.cutting import cut_to_match
from hho_mpi.mesh.periodic.rims import with_one_rim
from hho_mpi.mesh.periodic.sides import Side, common_vertices, renumbering, twin_faces
from hho_mpi.mesh.periodic.solids import check_against_solids
from hho_mpi.mesh.periodic.translation import describe_gap, find_period
from hho_mpi.mesh.periodic.wall_nodes import renew_nodes
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.builder import PERIODIC_NOTE
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.interfaces import dented
from hho_mpi.mesh.repair.planar import split_chosen
from hho_mpi.mesh.selection import tagged_faces
from hho_mpi.mesh.tolerances import round_off

ROUNDS = 3  # of cutting: that of one pair of sides may add vertices to the rims of another
SWEEPS = 100  # at most, of closing the gaps. Sides that meet as in a box need one


@dataclass(frozen=True)
class Seam:
    """A periodic boundary."""

    place: str  # for messages
    given: tuple[Side, Side]  # in the mesh as it came
    period: Floats

    @classmethod
    def of(cls, mesh: Mesh, case: Case, boundary: Boundary, solids: Mesh | None) -> "Seam":
        place = f"{case.source}: boundary.{boundary.name}"
        first, second = (np.unique(tagged_faces(mesh, tag, place)) for tag in boundary.tags)
        if common := len(np.intersect1d(first, second)):
            raise InputError(
                f"{place}: its two tags have {counted(common, 'face')} in common; give each side "
                "a tag of its own"
            )
        sides = Side(mesh, first), Side(mesh, second)
        if solids is not None:
            check_against_solids(sides, solids, boundary, place)
        return cls(place, sides, find_period(*sides))

    def sides(self, draft: Draft) -> tuple[Side, Side]:
        first, second = (np.flatnonzero(draft.faces_from(side.faces)) for side in self.given)
        return Side(draft.mesh, first), Side(draft.mesh, second)

    def match(self, draft: Draft) -> tuple[Integers, Integers | None]:
        """The vertices that correspond, and the faces if they all do."""
        sides = self.sides(draft)
        pairs = common_vertices(*sides, self.period)
        return pairs, twin_faces(*sides, pairs)


def join_periodic_sides(
    mesh: Mesh, case: Case, face_boundaries: Integers, nodes: list[Nodes], solids: Mesh | None
) -> tuple[Mesh, Integers, list[Nodes]]:
    """The mesh with its `twins`, the `face_boundaries` of its faces, and its `nodes`.

    Closing a gap may warp the faces beside it a little, so the mesh must then be curved.
    """
    boundaries = [boundary for boundary in case.boundaries if boundary.is_periodic]
    seams = [Seam.of(mesh, case, boundary, solids) for boundary in boundaries]
    draft = Draft(mesh, mesh.cell_faces.values)
    for remaining in reversed(range(ROUNDS + 1)):
        matches = [seam.match(draft) for seam in seams]
        unmatched = [seam for seam, (_, twins) in zip(seams, matches, strict=True) if twins is None]
        if not unmatched:
            break
        for seam in unmatched:
            if not remaining:
                raise InputError(f"{seam.place}: {describe_gap(*seam.given, seam.period)}")
            draft = _cut(draft, seam)
    draft = _close_gaps(draft, [pairs for pairs, _ in matches])
    if mesh.dimension == 3 and nodes:
        periodic = np.concatenate([side.faces for seam in seams for side in seam.given])
        draft, nodes = renew_nodes(draft, mesh, np.setdiff1d(mesh.boundary_faces, periodic), nodes)
    tags = [replace(tag, faces=np.flatnonzero(draft.faces_from(tag.faces))) for tag in mesh.tags]
    notes = [
        f"boundary.{boundary.name}: the grids of its sides differ, so their {before} faces were "
        f"cut into {after} that match"
        for boundary, seam in zip(boundaries, seams, strict=True)
        if (before := _face_count(seam.given)) != (after := _face_count(seam.sides(draft)))
    ]
    notes = [note for note in mesh.notes if note != PERIODIC_NOTE] + notes
    joined = replace(_with_twins(draft, seams), tags=tuple(tags), notes=tuple(notes))
    return joined, face_boundaries[draft.parents], nodes


def _face_count(sides: tuple[Side, Side]) -> int:
    return sum(len(side.faces) for side in sides)


def _cut(draft: Draft, seam: Seam) -> Draft:
    draft = _close_gaps(draft, [seam.match(draft)[0]], seam.period)
    try:
        if draft.mesh.dimension == 3:
            draft = with_one_rim(draft, *seam.sides(draft), seam.period)
            mesh, is_dented = draft.mesh, np.zeros(draft.mesh.face_count, bool)
            for side in seam.sides(draft):
                is_dented[side.faces] = dented(mesh.points, side.loops)
            draft = split_chosen(draft, is_dented)
        return cut_to_match(draft, *seam.sides(draft), seam.period)
    except InputError as error:
        raise InputError(
            f"{seam.place}: the grids of its sides differ, and cannot be cut to match. Give both "
            f"the same points, at least on their rims. Once they are cut, {error}"
        ) from None


def _close_gaps(draft: Draft, pairs: list[Integers], period: Floats | None = None) -> Draft:
    """Move each pair of vertices half way, until each list has one `period`, by default its mean.

    Sides that differ by more than round-off would lose mass between them.
    """
    points = draft.mesh.points.copy()
    noise = round_off(points).max() / 4
    for _ in range(SWEEPS):
        is_closed = True
        for first, second in (each.T for each in pairs if len(each)):
            gaps = points[second] - points[first]
            gaps -= gaps[0] if period is None else period
            gaps -= gaps.mean(axis=0) if period is None else 0
            if abs(gaps).max() > noise:
                points[first] += gaps / 2
                points[second] -= gaps / 2
                is_closed = False
        if is_closed:
            break
    return draft.changed(points=points)


def _with_twins(draft: Draft, seams: list[Seam]) -> Mesh:
    """Each face of a second side takes its twin's order of vertices, and so its normal."""
    mesh, loops = draft.mesh, draft.mesh.face_vertices
    values, signs, every = loops.values.copy(), np.zeros(mesh.face_count, int), []
    for seam in seams:
        pairs, twins = seam.match(draft)
        assert twins is not None
        first, second = twins.T
        moved = renumbering(len(mesh.points), pairs)[loops.take(first).values]
        values[loops.entries(second).values], signs[second] = moved, -outward_signs(mesh, first)
        every.append(twins)
    signs = signs[mesh.cell_faces.values]
    return replace(
        mesh,
        face_vertices=Ragged(loops.offsets, values),
        signs=np.where(signs == 0, mesh.signs, signs),
        twins=np.vstack(every),
    )
