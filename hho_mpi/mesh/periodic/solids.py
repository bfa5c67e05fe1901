"""Periodic sides that solid regions lie on."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.conditions import Boundary
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import listed
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.sides import Side
from hho_mpi.mesh.selection import tagged_faces
from hho_mpi.mesh.vectors import norm

AREAS, PLACES = 0.1, 0.05  # the shares of an area, and of a face's width, by which sides may differ


def check_against_solids(
    sides: tuple[Side, Side], solids: Mesh, boundary: Boundary, place: str
) -> None:
    """Solids must cover like parts of both `sides`, which are the fluid's.

    Else the openings might still be translates of each other, but by another period.
    """
    assert solids.regions is not None
    names = [label.name for label in solids.regions.labels]
    if boundary.name in names:
        raise InputError(f"{place}: the wall of region.{boundary.name} has this name; rename one")
    covered = [Side(solids, np.unique(tagged_faces(solids, tag, place))) for tag in boundary.tags]
    cells = np.concatenate([solids.face_cells[side.faces].max(axis=1) for side in covered])
    if not len(cells) and all(len(side.faces) for side in sides):
        return
    if all(len(side.faces) for side in (*sides, *covered)):
        width = min(side.geometry.diameters.min() for side in (*sides, *covered))
        areas = [side.geometry.areas.sum() for side in covered]
        is_alike = np.ptp(areas) <= AREAS * max(areas)
        if is_alike and norm(_shift(*sides) - _shift(*covered)) <= PLACES * width:
            return
    keys = [f"region.{names[index]}" for index in np.unique(solids.cell_regions[cells])]
    raise InputError(
        f"{place}: a solid ({listed(keys) or 'with one of its tags'}) does not leave the same "
        "opening in both sides. It must cover like parts of the two, or keep clear of them"
    )


def _shift(first: Side, second: Side) -> Floats:
    return second.centroid - first.centroid
