"""Moving a state between the ranks and state.h5. Rank 0 holds one block of entities at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.checkpoint import state_format
from hho_mpi.checkpoint.header_format import Header
from hho_mpi.checkpoint.progress_format import Clock
from hho_mpi.distributed.domain import Domain, distribute
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.statistics import Fingerprint
from hho_mpi.files.atomic import replacing, write_on_root
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.runtime.local_work import local_work
from hho_mpi.solver.snapshot import Snapshot
from hho_mpi.solver.time.progress import Progress
from partition.blocks import from_root, to_block


@dataclass(frozen=True)
class Checkpoint:
    snapshot: Snapshot
    case_mesh: Fingerprint  # the state itself may be on a coarser grid
    case: dict[str, Any]  # of the run that wrote it, as in its summary
    notes: tuple[str, ...] = ()  # of what was left unread


def write_checkpoint(path: Path, snapshot: Snapshot, case: Case, case_mesh: Fingerprint) -> None:
    """Collective."""
    domain, states, clock = snapshot.solution.domain, [snapshot.solution.state], None
    if (progress := snapshot.progress) is not None:
        states, clock = (
            [*progress.states, progress.linearised],
            Clock(progress.times, progress.stepping, progress.findings),
        )
    route = (snapshot.attempt, snapshot.position, snapshot.history)
    layout, density = snapshot.solution.space.layout, case.flow.density
    header = Header(
        layout.degrees,
        density,
        case.resolved,
        case_mesh,
        *route,
        clock,
        layout.scalars,
        snapshot.lineage,
    )
    comm, statistics, block = domain.comm, domain.statistics, {}
    owned = domain.halo.owned | (domain.periodic_sides != 0)  # both twins have a row
    for group, state in zip(header.groups, map(snapshot.solution.whole, states), strict=True):
        for name, values in (state.cell_fields() | {"pressure": density * state.pressure}).items():
            block[f"{group}/{name}"] = to_block(comm, domain.cell_ids, values, statistics.cells)
        for name, values in state.face_fields().items():
            ids = domain.face_ids[owned]
            block[f"{group}/{name}"] = to_block(comm, ids, values[owned], statistics.faces)

    def write(blocks: Iterator[dict[str, Floats]]) -> None:
        assert domain.whole is not None
        with replacing(path) as file:
            state_format.store(file, header, domain.whole, blocks)

    write_on_root(comm, block, write)


def read_checkpoint(path: Path, comm: MPI.Comm, domain: Domain | None = None) -> Checkpoint:
    """Collective. The solution is put on `domain` if that is the stored mesh."""
    with ExitStack() as stack:
        file: Any = None
        stored, whole, notes = None, None, tuple[str, ...]()
        with local_work(comm):
            if comm.rank == 0:
                stored, whole, file = stack.enter_context(state_format.opened(path))
                notes = whole.mesh.notes
                if domain is not None and _is_mesh_of(whole.mesh, domain):
                    whole = None
        header, same, notes = comm.bcast((stored, whole is None, notes))
        home = domain if same and domain is not None else distribute(whole, comm)

        def rows(name: str, ids: Integers, total: int) -> Floats:
            return from_root(comm, lambda part: file[name][part], ids, total)

        space = home.space(header.degrees, header.scalars)
        states = [space.zeros() for _ in header.groups]
        for group, state in zip(header.groups, states, strict=True):
            for name, values in state.cell_fields().items():
                values[:] = rows(f"{group}/{name}", home.cell_ids, home.statistics.cells)
            for name, values in state.face_fields().items():
                values[:] = rows(f"{group}/{name}", home.halo.ids, home.statistics.faces)
            state.pressure[:] /= header.density
    solution = Solution(home, space, states[0], header.density)
    clock = header.clock
    progress = clock and Progress(clock.times, states[:-1], states[-1], clock.tally, clock.findings)
    lineage = header.lineage and replace(
        header.lineage, splits=header.lineage.splits * (comm.rank == 0)
    )
    snapshot = Snapshot(
        solution,
        header.attempt,
        header.position,
        header.history,
        progress=progress,
        lineage=lineage,
    )
    return Checkpoint(snapshot, header.case_mesh, header.case, notes)


def _is_mesh_of(stored: Mesh, domain: Domain) -> bool:
    """Entity for entity, with points equal to round-off."""
    assert domain.whole is not None
    mesh = domain.whole.mesh
    shifts = [m.curvature.shifts if m.curvature else np.empty(0) for m in (stored, mesh)]
    tolerance = 1e-12 * abs(mesh.points).max()
    return (
        (stored.facets is None) == (mesh.facets is None)
        and all(map(np.array_equal, _tables(stored), _tables(mesh)))
        and np.array_equal(stored.curved_faces, mesh.curved_faces)
        and all(
            first.shape == second.shape and abs(first - second).max(initial=0) <= tolerance
            for first, second in ((stored.points, mesh.points), shifts)
        )
    )


def _tables(mesh: Mesh) -> list[Integers]:
    loops, facets = mesh.face_vertices, vars(mesh.facets).values() if mesh.facets else ()
    return [loops.values, mesh.cell_faces.values, mesh.signs, *facets]
