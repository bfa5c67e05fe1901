"""Periodic sides of a cut mesh: the lattice wraps round, and each face there gets a twin."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.cut.faces import Faces
from hho_mpi.mesh.cut.pieces import Pieces
from hho_mpi.mesh.cut.sections import skin_of
from hho_mpi.mesh.faults import extent
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.selection import tagged_faces
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off


@dataclass(frozen=True)
class Period:
    boundary: int  # its index in the case
    axis: int
    ends: Floats  # the coordinates of its first side and its second

    def with_sides(self, pieces: Pieces, sections: Integers) -> Pieces:
        """Its triangles count as sides of the leaves."""
        rows, axis = np.flatnonzero(sections == self.boundary), self.axis
        sides, points, triangles = pieces.sides.copy(), pieces.points.copy(), pieces.triangles[rows]
        is_upper = points[triangles[:, 0], axis] > self.ends.mean()
        sides[rows] = 2 * axis + is_upper
        points[triangles, axis] = np.where(is_upper, self.ends.max(), self.ends.min())[:, None]
        return replace(pieces, points=points, sides=sides)


def periods_of(surface: Surface, case: Case) -> list[Period]:
    periodic = [index for index, boundary in enumerate(case.boundaries) if boundary.is_periodic]
    if not periodic:
        return []
    skin = skin_of(surface.points, surface.triangles, surface, np.arange(len(surface.triangles)))
    return [Period(index, *_planes(skin, case, case.boundaries[index])) for index in periodic]


def with_twins(faces: Faces, periods: list[Period]) -> tuple[Faces, Integers]:
    """A face between two periodic sides becomes one on each. Also gives the pairs (pair, side)."""
    is_across = np.isin(faces.sections, [period.boundary for period in periods])
    points, triangles, parts = (
        faces.points,
        faces.triangles,
        [faces.take(np.flatnonzero(~is_across))],
    )
    twins, count = [np.empty((0, 2), int)], len(parts[0].cells)
    for period in periods:
        across = faces.take(np.flatnonzero(faces.sections == period.boundary))
        corners, size = across.corners, len(across.cells)
        for end in period.ends:
            corners[..., period.axis] = end
            facets = Ragged(across.facets.offsets, len(triangles) + np.arange(len(corners)))
            triangles = np.vstack(
                [triangles, len(points) + np.arange(3 * len(corners)).reshape(-1, 3)]
            )
            points = np.vstack([points, corners.reshape(-1, 3)])
            # The normal runs along the axis, so it leaves the cell at the upper end.
            is_beside = [end == period.ends.max(), end == period.ends.min()]
            parts.append(
                replace(across, facets=facets, cells=np.where(is_beside, across.cells, -1))
            )
        twins.append(count + np.arange(2 * size).reshape(2, -1).T)
        count += 2 * size
    return Faces.stack(points, triangles, parts), np.vstack(twins)


def _planes(skin: Mesh, case: Case, boundary: Boundary) -> tuple[int, Floats]:
    place = f"{case.source}: boundary.{boundary.name}"
    ends = np.array([skin.points.min(axis=0), skin.points.max(axis=0)])
    reach = NEGLIGIBLE * np.ptp(ends, axis=0).max() + round_off(ends).max()
    sides = [skin.points[skin.vertices_of(tagged_faces(skin, tag, place))] for tag in boundary.tags]
    if all(map(len, sides)):
        first, second = ((abs(side[:, None] - ends) <= reach).all(axis=0) for side in sides)
        if (is_opposite := first & second[::-1]).any():
            end, axis = np.argwhere(is_opposite)[0]
            return int(axis), ends[[end, 1 - end], axis]
    spans = " and ".join(extent(side) if len(side) else "nowhere" for side in sides)
    raise InputError(
        f"{place}: with mesh.geometry, periodic sides must be two planes across x, y or z, at the "
        f"two ends of the fluid, as the sides of a box are. These run {spans}. Turn the geometry, "
        "or give a mesh as mesh.file"
    )
