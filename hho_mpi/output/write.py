"""Writing all the results of a run that has ended."""

from pathlib import Path
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.checkpoint.exchange import write_checkpoint
from hho_mpi.output.summary import describe_usage
from hho_mpi.results import folder, tables
from hho_mpi.results.fields.write import write_fields
from hho_mpi.results.pictures import draw_run
from hho_mpi.results.series import Series
from hho_mpi.results.wall_files import write_outlines, write_surface
from hho_mpi.results.walls import Walls, sample_walls
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.snapshot import FinalState


def keeps_state(case: Case, converged: bool) -> bool:
    """An unfinished run always does, so that it can go on."""
    return case.output.checkpoint or not converged


def write_results(
    directory: Path,
    case: Case,
    final: FinalState,
    summary: dict[str, Any],
    stopwatch: Stopwatch,
    state_is_saved: bool = False,
    series: Series | None = None,
) -> list[str]:
    """Returns notes on pictures that failed. The caller holds the folder's lock. Collective.

    An unsteady run brings its `series`, or else has recorded that and its frames in the folder.
    """
    snapshot, is_recorded = final.snapshot, case.time is not None and series is None
    case = case.at(snapshot.time)
    solution, domain = snapshot.solution, snapshot.solution.domain
    with folder.staged(directory, domain.comm) as staging:
        with stopwatch.phase("output"):
            if keeps_state(case, summary["converged"]) and not state_is_saved:
                mesh = domain.statistics.fingerprint
                write_checkpoint(staging / folder.STATE, snapshot, case, mesh)
            if case.output.fields != "none":
                write_fields(solution, staging, case.output.fields)
            walls, notes = _write_walls(staging, case, final), []
            if case.output.plots:
                probes, history = summary["probes"], snapshot.history
                with local_work(domain.comm):
                    if is_recorded and domain.comm.rank == 0:
                        series = Series.read(directory / folder.SERIES)
                notes = draw_run(staging, case, solution, walls, probes, history, series)
        usage = describe_usage(stopwatch, domain.comm)
        with local_work(domain.comm):
            if domain.comm.rank == 0:
                tables.write_history(staging / folder.HISTORY, snapshot.history)
                for name, probe in summary["probes"].items():
                    tables.write_probe(staging / "probes" / folder.file_name(f"{name}.csv"), probe)
                if series is not None and not is_recorded:
                    series.write(staging / folder.SERIES)
                files = folder.files_in(staging) + [folder.STATE] * state_is_saved
                files = sorted(files + folder.recorded_files(directory) * is_recorded)
                last = {"notes": summary["notes"] + notes, **usage, "files": files}
                tables.write_json(staging / folder.SUMMARY, {**summary, **last})
    return notes


def _write_walls(directory: Path, case: Case, final: FinalState) -> Walls | None:
    solution, has_fields = final.snapshot.solution, case.output.fields != "none"
    is_plane = solution.space.dimension == 2
    is_needed = is_plane or has_fields or case.output.plots
    walls = sample_walls(case, final.discretisation, solution) if is_needed else None
    with local_work(solution.domain.comm):
        if walls is not None and has_fields:
            write_surface(directory, walls)
        if walls is not None and is_plane:
            write_outlines(directory, walls)
    return walls
