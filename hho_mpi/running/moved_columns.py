"""A column of the series is of one place, even if a restart gives its name to another."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from hho_mpi.case.model import Case
from hho_mpi.checkpoint import state_format
from hho_mpi.checkpoint.exchange import Checkpoint
from hho_mpi.checkpoint.stored_run import stored_case
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.files import folder
from hho_mpi.files.series import Series
from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation

# A probe's or a boundary's name, and what stands between that and the quantity in its columns.
Place = tuple[str, str]
SAME_PLACE = 1e-9  # of the mesh's extent


def with_moved_columns_apart(
    series: Series | None, checkpoint: Checkpoint, path: Path, simulation: Simulation
) -> Series | None:
    """Rank 0's series, where what was read elsewhere under a name that is still in use has become
    name~1, name~2 and so on. A note tells of each. Collective."""
    case, domain, renamed = simulation.case, simulation.domain, dict[str, str]()
    with local_work(domain.comm):
        if series is not None and domain.whole is not None:
            before = stored_case(checkpoint, path)
            margin = SAME_PLACE * np.ptp(domain.whole.mesh.points, axis=0).max()
            moved = _moved_points(before, case, margin)
            moved += _moved_boundaries(before, case, path, domain.whole)
            series, renamed = _renamed(series, moved, case)
    for name, new in domain.comm.bcast(renamed).items():
        simulation.note(
            f"{name} is not where it was at the checkpoint, so in {folder.SERIES} its earlier "
            f"readings now have the name {new}"
        )
    return series


def _moved_points(before: Case, case: Case, margin: float) -> list[Place]:
    earlier = {probe.name: probe.points for probe in before.probes if not probe.is_line}
    return [
        (probe.name, f".{index}")
        for probe in case.probes
        if not probe.is_line
        for index, point in enumerate(probe.points)
        if index >= len(earlier.get(probe.name, ()))
        or abs(earlier[probe.name][index] - point).max() > margin
    ]


def _moved_boundaries(before: Case, case: Case, path: Path, whole: WholeMesh) -> list[Place]:
    """Faces are compared by their numbers or, on a mesh that was cut otherwise, by their areas."""
    sections = ("mesh", "constants", "boundary")
    if all(before.resolved.get(name) == case.resolved.get(name) for name in sections):
        return []
    with state_format.opened(path) as (_, stored, _):
        earlier = {boundary.name: index for index, boundary in enumerate(before.boundaries)}

    def has_moved(then: int, now: int) -> bool:
        theirs, ours = stored.face_boundaries == then, whole.face_boundaries == now
        if len(theirs) == len(ours):
            return bool((theirs != ours).any())
        area = face_geometry(whole.mesh).areas[ours].sum()
        return bool(abs(face_geometry(stored.mesh).areas[theirs].sum() - area) > 0.01 * area)

    return [
        (boundary.name, "")
        for index, boundary in enumerate(case.boundaries)
        if boundary.name not in earlier or has_moved(earlier[boundary.name], index)
    ]


def _renamed(series: Series, moved: list[Place], case: Case) -> tuple[Series, dict[str, str]]:
    """Also gives each new name by its old one. A column with no readings needs none."""
    places = {name + point: name for name, point in moved}
    taken = {probe.name for probe in case.probes} | {each.name for each in case.boundaries}
    columns, renamed = list(series.columns), dict[str, str]()
    for index in np.flatnonzero(np.isfinite(series.table).any(axis=0)):
        if (name := places.get(columns[index].rpartition(".")[0])) is None:
            continue
        if name not in renamed:
            renamed[name] = next(
                new
                for new in (f"{name}~{number}" for number in count(1))
                if new not in taken and not any(c.startswith(f"{new}.") for c in series.columns)
            )
        columns[index] = renamed[name] + columns[index].removeprefix(name)
    return replace(series, columns=columns), renamed
