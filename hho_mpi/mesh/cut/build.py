"""From a closed surface and a case to a mesh with its boundaries."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.cut.contacts import find_contacts
from hho_mpi.mesh.cut.faces import Faces, flat_parts, group, mesh_of
from hho_mpi.mesh.cut.grading import Grading
from hho_mpi.mesh.cut.merging import merge
from hho_mpi.mesh.cut.pieces import Pieces, cut_pieces
from hho_mpi.mesh.cut.planes import Planes
from hho_mpi.mesh.cut.sections import Period, assign_sections, periods_of
from hho_mpi.mesh.cut.soundness import GAP, unclosed_cells
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import in_banded_order
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import norm, unit

SMALL, SMALL_IF_SHARP = 0.2, 0.02  # of its leaf: a piece that is merged
SPECK = 1e-13  # of the side of its leaf: a face that is left out
SHIFTS = np.array([[0.37, -0.61, 0.83], [-0.91, 0.47, -0.29]])  # of the planes, for another try


@dataclass(frozen=True)
class CutMesh:
    mesh: Mesh
    face_boundaries: Integers  # (face,): the index in the case's boundaries, or -1


class _Unsound(Exception):
    def __init__(self, place: Floats, period: Period | None = None) -> None:
        self.place, self.period = place, period


def cut_mesh(surface: Surface, grading: Grading, case: Case) -> CutMesh:
    """Where a cell does not close, as where a plane grazes a flaw, the planes move a little."""
    octree, periods = grading.octree, periods_of(surface, case)
    shifted = [Planes.shifted(octree, shares) for shares in SHIFTS]
    for planes in (Planes.along_walls(octree, surface), *shifted):
        try:
            return _Cutting(surface, grading, planes, case, periods).result()
        except _Unsound as fault:
            place, period = fault.place, fault.period
    if period is not None:
        raise InputError(
            f"{case.source}: boundary.{case.boundaries[period.boundary].name}: its two sides do "
            f"not match near {coordinates(place)}. A body that crosses one side must come in again "
            "at the other, with the same facets"
        )
    raise InputError(
        f"{case.source}: mesh.geometry: the cells near {coordinates(place)} cannot be closed, "
        "since the surface crosses itself or folds over there. Mend it"
    )


class _Cutting:
    def __init__(
        self, surface: Surface, grading: Grading, planes: Planes, case: Case, periods: list[Period]
    ) -> None:
        self._surface, self._octree, self._case, self._periods = (
            surface,
            grading.octree,
            case,
            periods,
        )
        self._is_still = np.array(
            [each.gives_velocity and not each.value for each in case.boundaries]
        )
        pieces = cut_pieces(surface, self._octree, planes)
        self._sections, self._notes = assign_sections(surface, pieces, case)
        self._pieces = self._with_periodic_sides(pieces)
        self._contacts = find_contacts(self._octree, self._pieces)

        corners, widths = self._octree.corners[pieces.leaves], self._octree.widths[pieces.leaves]
        boxes = (planes.points(corners + widths[:, None]) - planes.points(corners)).prod(axis=1)
        self._widths, self._is_full = np.cbrt(boxes), pieces.volumes > (1 - GAP) * boxes
        shares = np.where(grading.sharp[pieces.leaves], SMALL_IF_SHARP, SMALL)
        self._cells = merge(self._contacts, pieces.volumes, shares * boxes)

    def result(self) -> CutMesh:
        pieces, contacts = self._pieces, self._contacts
        self._refuse_folds()
        triangles = np.vstack([pieces.triangles, contacts.triangles])
        faces = Faces.stack([self._outer_faces(), self._inner_faces(len(pieces.triangles))])
        faces, volumes = self._without_specks(triangles, faces)
        points, triangles, faces, twins = self._with_twins(triangles, faces)
        is_still = np.append(self._is_still, False)
        mesh = replace(mesh_of(points, triangles, faces, is_still[faces.sections]), twins=twins)
        self._refuse_unclosed(mesh, volumes)
        mesh, numbers = in_banded_order(mesh)
        mesh = replace(mesh, twins=numbers[twins], notes=tuple(self._notes))
        return CutMesh(mesh, faces.sections[np.argsort(numbers)])

    def _with_periodic_sides(self, pieces: Pieces) -> Pieces:
        """Their triangles count as sides of the leaves."""
        sides, points = pieces.sides.copy(), pieces.points.copy()
        ends = np.array([self._octree.lower, self._octree.upper])
        for period in self._periods:
            rows, axis = np.flatnonzero(self._sections == period.boundary), period.axis
            is_upper = (points[pieces.triangles[rows, 0], axis] > ends[:, axis].mean()).astype(int)
            sides[rows] = 2 * axis + is_upper
            points[pieces.triangles[rows], axis] = ends[is_upper, axis, None]
        return replace(pieces, points=points, sides=sides)

    def _refuse_folds(self) -> None:
        """Where the surface passes through itself, some of a section is turned over."""
        contacts, points = self._contacts, self._pieces.points
        widths, places = self._widths[contacts.pieces[:, 0]], points[contacts.triangles[:, 0]]
        if (is_folded := contacts.areas < -(GAP * widths + round_off(places)) * widths).any():
            raise _Unsound(places[is_folded.argmax()])

    def _outer_faces(self) -> Faces:
        """A cell has one for each wall at rest, and one for each nearly flat part of the others."""
        pieces, areas = self._pieces, norm(self._pieces.area_vectors)
        rows = np.flatnonzero((pieces.sides < 0) & (areas > 0))
        cells, sections = self._cells[pieces.owners[rows]], self._sections[rows]
        others, parts = np.flatnonzero(~self._is_still[sections]), np.zeros(len(rows), int)
        normals = unit(self._surface.area_vectors[pieces.sources[rows[others]]])
        groups = len(self._is_still) * cells[others] + sections[others]
        parts[others] = flat_parts(groups, normals, areas[rows[others]])
        # A box on a flat wall stays an ordinary cell, with a face for each side.
        is_plain = self._is_full[pieces.owners[rows]]
        sides = pieces.area_vectors[rows[is_plain]]
        parts[is_plain] = 2 * abs(sides).argmax(axis=1) + (sides.sum(axis=1) > 0)
        members, firsts = group(cells, sections, parts)
        pairs = np.column_stack([cells[firsts], np.full(len(firsts), -1)])
        return Faces(members.renumber(rows), pairs, sections[firsts])

    def _inner_faces(self, start: int) -> Faces:
        """Two cells have one for each plane in which they meet. Triangles count from `start`."""
        contacts = self._contacts
        pairs = self._cells[contacts.pieces]
        is_kept = (pairs[:, 0] != pairs[:, 1]) | (contacts.places == 0)
        rows = np.flatnonzero(is_kept & (contacts.areas > 0))
        members, firsts = group(*pairs[rows].T, contacts.axes[rows], contacts.places[rows])
        firsts, of_axes = rows[firsts], np.full(3, -1)
        for period in self._periods:
            of_axes[period.axis] = period.boundary
        sections = np.where(contacts.places[firsts] == 0, of_axes[contacts.axes[firsts]], -1)
        return Faces(members.renumber(start + rows), pairs[firsts], sections)

    def _without_specks(self, triangles: Integers, faces: Faces) -> tuple[Faces, Floats]:
        """Nor the cells that are left with no volume or no face. Also gives the others' volumes."""
        pieces, widths = self._pieces, np.zeros(self._cells.max() + 1)
        np.maximum.at(widths, self._cells, self._widths)
        volumes = np.bincount(self._cells, pieces.volumes)
        corners = pieces.points[triangles[faces.facets.values]]
        areas = faces.facets.reduce(np.add, norm(area_vectors(corners)))
        least = SPECK * widths + 10 * round_off(pieces.points).max()
        is_empty = abs(volumes) <= least * widths**2
        is_kept = (areas > (least * widths)[faces.cells[:, 0]]) & ~is_empty[faces.cells[:, 0]]
        faces = faces.take(np.flatnonzero(is_kept))
        cells, numbers = np.unique(np.append(faces.cells, -1), return_inverse=True)
        return replace(faces, cells=numbers[:-1].reshape(-1, 2) - 1), volumes[cells[1:]]

    def _with_twins(
        self, triangles: Integers, faces: Faces
    ) -> tuple[Floats, Integers, Faces, Integers]:
        """A face between two periodic sides becomes one on each: the points, the triangles, the
        faces, and the pairs of twins."""
        points, axes = self._pieces.points, np.full(len(self._case.boundaries) + 1, -1)
        rises = np.zeros(len(axes), bool)
        for period in self._periods:
            axes[period.boundary], rises[period.boundary] = period.axis, period.rises
        is_across = axes[faces.sections] >= 0
        parts, across = (
            [faces.take(np.flatnonzero(~is_across))],
            faces.take(np.flatnonzero(is_across)),
        )
        is_along = np.eye(3, dtype=bool)[axes[across.sections][across.facets.rows], None]
        corners, rows = (
            points[triangles[across.facets.values]],
            np.arange(len(across.facets.values)),
        )
        for end, is_beside in ((self._octree.lower, [0, 1]), (self._octree.upper, [1, 0])):
            facets = Ragged(across.facets.offsets, len(triangles) + rows)
            parts.append(Faces(facets, np.where(is_beside, across.cells, -1), across.sections))
            triangles = np.vstack([triangles, len(points) + 3 * rows[:, None] + np.arange(3)])
            points = np.vstack([points, np.where(is_along, end, corners).reshape(-1, 3)])
        twins = len(parts[0].cells) + np.arange(2 * len(across.cells)).reshape(2, -1).T
        twins = np.where(rises[across.sections, None], twins, twins[:, ::-1])
        return points, triangles, Faces.stack(parts), twins

    def _refuse_unclosed(self, mesh: Mesh, volumes: Floats) -> None:
        if len(cells := unclosed_cells(mesh, volumes)):
            corners = mesh.corners_of(cells[:1])
            ends = np.array([self._octree.lower, self._octree.upper])
            is_at_end = (corners[:, None] == ends).any(axis=(0, 1))
            period = next((each for each in self._periods if is_at_end[each.axis]), None)
            raise _Unsound(corners.mean(axis=0), period)
