"""Taking up a folder's run: its checkpoint, and what else of it goes on."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.case.schema import ADDED_SECTIONS
from hho_mpi.checkpoint.exchange import Checkpoint, read_checkpoint
from hho_mpi.errors import InputError
from hho_mpi.files import folder
from hho_mpi.files.series import Series
from hho_mpi.files.tables import to_json
from hho_mpi.running.changed_mesh import check_mesh
from hho_mpi.running.moved_columns import with_moved_columns_apart
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot
from hho_mpi.solver.time.progress import Progress

EQUATIONS = ("constants", "flow", "scheme", "boundary")  # the sections that set them
BESIDE_THE_FIGURES = ("mesh", "accuracy", "solver", "output", "pictures", "exact")
SAME_ENERGY = 1e-3  # relative: a spreadsheet may have rounded the series


@dataclass(frozen=True)
class Start:
    """By default, that of a fresh run."""

    snapshot: Snapshot | None = None
    goes_on: bool = False  # whether the folder's series and frames, or their absence, are its past
    series: Series | None = None  # up to the snapshot, on rank 0


def take_up(simulation: Simulation, directory: Path) -> Start:
    """It changes nothing in the folder. Collective."""
    domain, comm, path = simulation.domain, simulation.domain.comm, directory / folder.STATE
    if not comm.bcast(path.exists()):
        return Start()
    checkpoint = read_checkpoint(path, comm, domain)
    check_mesh(checkpoint, simulation, path)
    for note in checkpoint.notes:
        simulation.note(note)
    if simulation.case.time is None:
        was_steady = checkpoint.snapshot.progress is None and not folder.recorded_files(directory)
        return Start(_steady(checkpoint, simulation, path), goes_on=comm.bcast(was_steady))
    progress = _progress(checkpoint, simulation, path)
    if not progress.steps:
        return Start()
    snapshot, series, is_foreign = replace(checkpoint.snapshot, progress=progress), None, False
    with local_work(comm):
        if comm.rank == 0 and (directory / folder.SERIES).exists():
            series = Series.read(directory / folder.SERIES).up_to(progress.steps)
            is_foreign = _is_of_another_run(series, progress)
    if comm.bcast(is_foreign):
        simulation.note(f"{folder.SERIES} is of another run than {folder.STATE}, so it starts anew")
        return Start(snapshot)
    return Start(snapshot, True, with_moved_columns_apart(series, checkpoint, path, simulation))


def supersedes_report(case: Case, directory: Path) -> bool:
    """Whether going on with this case will replace a report by one of something else."""
    if folder.is_outdated(directory) or not folder.listed_files(directory):
        return False
    summary = folder.summary_in(directory)
    stored, ours = _without_time_limit(summary.get("case")), _without_time_limit(_as_stored(case))
    return not (summary.get("converged") and stored == ours)


def _as_stored(case: Case) -> dict[str, Any]:
    return json.loads(to_json(case.resolved))


def _without_time_limit(case: Any) -> Any:
    """Each turn of a job has its own."""
    if not isinstance(case, dict) or not isinstance(case.get("solver"), dict):
        return case
    return case | {"solver": case["solver"] | {"time_limit": None}}


def _steady(checkpoint: Checkpoint, simulation: Simulation, path: Path) -> Snapshot:
    """A changed case goes on from the refined mesh, but the figures of its rounds start anew."""
    case, snapshot = simulation.case, checkpoint.snapshot
    if (lineage := snapshot.lineage) is None:
        return snapshot
    if case.accuracy.tolerance is None:
        raise InputError(
            f"{path}: the checkpoint is of a run that has refined to {lineage.cells} cells and "
            f"degree {lineage.degree}, and this case has no accuracy.tolerance. To end on that "
            "mesh, give a tolerance that it meets. To solve on the case's own, leave out --restart."
        )
    if not lineage.rounds or _figure_settings(checkpoint.case) == _figure_settings(
        _as_stored(case)
    ):
        return snapshot
    simulation.note(
        "the case or its figures have changed, so the run goes on from the refined mesh, but "
        "counts its rounds anew"
    )
    return replace(snapshot, lineage=replace(lineage, rounds=()))


def _figure_settings(case: dict[str, Any]) -> tuple[Any, ...]:
    """All that the figures on a given mesh depend on."""
    sections = {name: each for name, each in case.items() if name not in BESIDE_THE_FIGURES}
    return sections, case.get("accuracy", {}).get("of")


def _progress(checkpoint: Checkpoint, simulation: Simulation, path: Path) -> Progress:
    """The earlier states are of no use to a case that has changed."""
    case, snapshot = simulation.case, checkpoint.snapshot
    assert case.time is not None
    if (progress := snapshot.progress) is None:
        raise InputError(
            f"{path}: the checkpoint is of a steady run, and this case has [time]. Leave "
            "out --restart. To start from that flow, name it in solver.initial."
        )
    if snapshot.time > case.time.end:
        raise InputError(
            f"{path}: the checkpoint is at t = {snapshot.time:.15g}, beyond time.end. "
            "Raise that, or leave out --restart."
        )
    if progress.steps and snapshot.time < case.time.start:
        raise InputError(
            f"{path}: the checkpoint is at t = {snapshot.time:.15g}, before time.start. Lower "
            "that, or leave out --restart. To start from that flow, name it in solver.initial."
        )
    ours, sections = _as_stored(case), (*EQUATIONS, *ADDED_SECTIONS)
    if snapshot.solution.domain is simulation.domain and all(
        checkpoint.case.get(section) == ours.get(section) for section in sections
    ):
        return progress
    if snapshot.time == case.time.end:
        raise InputError(
            f"{path}: the checkpoint is at time.end, and the case has changed since. "
            "Raise time.end to go on with the new case, or leave out --restart."
        )
    return replace(progress, times=progress.times[:1], states=progress.states[:1])


def _is_of_another_run(series: Series, progress: Progress) -> bool:
    """As when a checkpoint has been copied into the folder."""
    if not series.numbers:
        return False
    step, time, time_step, energy = series.table[-1, :4]
    is_then = abs(time - progress.times[0]) <= max(time_step / 2, 1e-6 * abs(time))
    is_alike = math.isclose(energy, progress.stepping.energy, rel_tol=SAME_ENERGY, abs_tol=1e-30)
    was_projected = not progress.stepping.last_order  # on new data, after its row was written
    return bool(step == progress.steps and not (is_then and (is_alike or was_projected)))
