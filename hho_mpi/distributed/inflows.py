"""The velocity of each inflow for a flow rate of one."""

from typing import NoReturn

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain, WholeMesh
from hho_mpi.errors import InputError
from hho_mpi.mesh.boundary_ridges import boundary_ridges
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import norm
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
    from hho_mpi.scheme.cut_duct_profile import developed_velocity_of_cut
    from hho_mpi.scheme.duct_profile import developed_velocity

    mesh, index, ridges = whole.mesh, whole.face_boundaries[section[0]], boundary_ridges(whole.mesh)
    owners = whole.face_boundaries[ridges.faces]
    holds = np.array([not boundary.slides for boundary in case.boundaries])
    entries = np.flatnonzero(owners == index)
    rows = np.searchsorted(section, ridges.faces[entries])
    ours, numbers = np.unique(ridges.numbers[entries], return_inverse=True)
    is_held = np.isin(ours, ridges.numbers[holds[owners] & (owners != index)])

    def refuse(at_fault: Booleans, cause: str) -> NoReturn:
        entry = entries[at_fault][:1]
        origin = mesh.points[mesh.face_vertices.firsts[ridges.faces[entry[0]]]]
        place = coordinates(origin + ridges.rule(entry, 1, 0)[0][0, 0])
        raise InputError(
            f"{case.source}: boundary.{case.boundaries[index].name}: near {place}, "
            f'{cause}, or use profile = "uniform".'
        )

    is_lone = np.bincount(ridges.numbers)[ours[numbers]] == 1
    if mesh.facets is not None:  # cutting leaves specks out
        lengths = norm(ridges.rule(entries, 1, 0)[1][:, 0])
        is_lone &= lengths > JOIN * np.bincount(rows, lengths).max()
    if is_lone.any():
        refuse(is_lone, "faces do not meet edge to edge, so the rim is not known. Mend the mesh")
    if not is_held.any():
        return None
    labels = pieces(len(ours) + len(section), numbers, len(ours) + rows)[numbers]
    if (is_loose := ~np.isin(labels, labels[is_held[numbers]])).any():
        refuse(
            is_loose,
            "a piece of it has no wall at its rim, so in developed flow it would take all the "
            "fluid. Give that piece a section of its own",
        )
    if mesh.facets is not None:
        return developed_velocity_of_cut(mesh, section, ridges, entries, is_held[numbers], degree)
    sides = Ragged.from_rows(rows, numbers, len(section))
    return developed_velocity(mesh, section, sides, is_held, degree)
