"""The velocity of each inflow for a flow rate of one."""

from typing import NoReturn

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain, WholeMesh
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.periodic.classes import joined_ridges
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.space import Space


def unit_inflows(case: Case, domain: Domain, space: Space) -> dict[int, Floats]:
    """By the boundary's index, (face, component, face mode) on this rank's faces of it.

    The discrete flow rate is exactly one. Collective.
    """
    return {
        index: _unit_inflow(case, domain, space, index)
        for index, boundary in enumerate(case.boundaries)
        if boundary.profile is not None
    }


def _unit_inflow(case: Case, domain: Domain, space: Space, index: int) -> Floats:
    comm, boundary, developed = domain.comm, case.boundaries[index], None
    with local_work(comm):
        if domain.whole is not None:
            section = np.flatnonzero(domain.whole.face_boundaries == index)
            if not len(section):
                raise InputError(
                    f"{case.source}: boundary.{boundary.name}: "
                    + "the solids and " * (domain.whole.solids is not None)
                    + "the other sections leave no face for this inflow."
                )
            if boundary.profile == "developed":
                known, degree = domain.whole.profiles, space.degrees.face
                if (index, degree) not in known:
                    known[index, degree] = _developed(case, domain.whole, section, degree)
                developed = known[index, degree]
    faces = np.flatnonzero(domain.face_boundaries == index)
    inward = -outward_signs(domain.mesh, faces)[:, None, None] * space.mean_normals[faces]
    velocity = inward
    if shared := comm.bcast(None if developed is None else (section, developed)):
        velocity = shared[1][np.searchsorted(shared[0], domain.face_ids[faces])]
    rate = comm.allreduce(domain.faces.areas[faces] @ (velocity * inward).sum(axis=(1, 2)))
    return velocity / rate


def _developed(case: Case, whole: WholeMesh, section: Integers, degree: int) -> Floats | None:
    """None if no rim holds the fluid back, since the developed flow is then uniform."""
    # These need scipy, which is slow to import.
    from hho_mpi.mesh.repair.graphs import pieces
    from hho_mpi.scheme.duct_profile import developed_velocity

    mesh, boundary = whole.mesh, case.boundaries[whole.face_boundaries[section[0]]]
    ridges, is_held, is_lone = _ridges(case, whole, section)

    def refuse(at_fault: Booleans, cause: str) -> NoReturn:
        vertex = mesh.face_vertices.take(section).values[at_fault[ridges.values].argmax()]
        raise InputError(
            f"{case.source}: boundary.{boundary.name}: near {coordinates(mesh.points[vertex])}, "
            f'{cause}, or use profile = "uniform".'
        )

    if is_lone.any():
        refuse(is_lone, "faces do not meet edge to edge, so the rim is not known. Mend the mesh")
    if not is_held.any():
        return None
    labels = pieces(len(is_held), ridges.values, ridges.values[ridges.following])
    if (is_loose := ~np.isin(labels, labels[is_held])).any():
        refuse(
            is_loose,
            "a piece of it has no wall at its rim, so in developed flow it would take all the "
            "fluid. Give that piece a section of its own",
        )
    return developed_velocity(mesh, section, ridges, is_held, degree)


def _ridges(case: Case, whole: WholeMesh, section: Integers) -> tuple[Ragged, Booleans, Booleans]:
    """The ridges of each face of the section, numbered from 0; those that it shares with a boundary
    that is not slip; and those that belong to one face alone."""
    mesh, (outer, table) = whole.mesh, joined_ridges(whole.mesh)
    numbers, owners = table.values, whole.face_boundaries[outer[table.rows]]
    is_ours = owners == whole.face_boundaries[section[0]]
    holds = np.array([not boundary.slides for boundary in case.boundaries])
    ours, renumbered = np.unique(numbers[is_ours], return_inverse=True)
    ridges = Ragged.from_sizes(mesh.face_vertices.sizes[section], renumbered)
    return ridges, np.isin(ours, numbers[holds[owners] & ~is_ours]), np.bincount(numbers)[ours] == 1
