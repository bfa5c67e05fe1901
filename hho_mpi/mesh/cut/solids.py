"""Solid regions in a cut mesh, whose walls are the grid's own faces."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.regions import solid_cells
from hho_mpi.mesh.selection import FluidSurface, solid_notes
from hho_mpi.mesh.solids import leave_out


def without_solids(
    mesh: Mesh, face_boundaries: Integers, case: Case
) -> tuple[Mesh, Integers, Mesh]:
    """The fluid, the boundaries of its faces, and the solids."""
    surface = FluidSurface.of(mesh, case)
    face_boundaries = np.where(surface.wetted, face_boundaries, -1)
    takers: dict[str | int, int] = {each.name: index for index, each in enumerate(case.boundaries)}
    for index, boundary in enumerate(case.boundaries):
        takers |= {tag: index for tag in boundary.tags if tag != boundary.name}
    for name, faces in surface.walls.items():
        face_boundaries[faces] = takers[name]
    first, second = surface.wetted[mesh.twins.T]
    if len(odd := mesh.twins[first != second]):
        boundary = case.boundaries[face_boundaries[odd[0]].max()]
        place = coordinates(mesh.points[mesh.face_vertices.firsts[odd[0, 0]]])
        raise InputError(
            f"{case.source}: boundary.{boundary.name}: near {place}, one of its sides is solid and "
            "the other fluid. Put the solid in the surface instead, as a body"
        )
    noted = mesh.noting(*solid_notes(mesh, case, face_boundaries))
    parted = leave_out(noted, solid_cells(mesh, case.regions), [])
    fluid = replace(parted.fluid, twins=np.searchsorted(parted.faces, mesh.twins[first]))
    return fluid, face_boundaries[parted.faces], parted.solids
