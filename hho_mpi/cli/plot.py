"""`plot`: draw the pictures of a run or a study from its folder."""

from argparse import Namespace
from pathlib import Path

from mpi4py import MPI

from hho_mpi.cli import study
from hho_mpi.cli.common import say
from hho_mpi.errors import InputError
from hho_mpi.results import checkpoint, folder, tables
from hho_mpi.results.pictures import draw_run
from hho_mpi.results.plots.curves import draw_convergence
from hho_mpi.solver.local_work import local_work


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    directory = arguments.directory
    names = (checkpoint.FILE_NAME, folder.SUMMARY, study.FILE_NAME)
    has_state, has_summary, has_study = comm.bcast([(directory / name).is_file() for name in names])
    if not (has_state or has_summary or has_study):
        raise InputError(
            f"{directory}: this is no results folder: it has none of {', '.join(names)}."
        )
    if has_state or has_summary:
        _draw_run(directory, comm, has_state, has_summary)
    with local_work(comm):
        if has_study and comm.rank == 0:
            draw_convergence(tables.read_rows(directory / study.FILE_NAME), directory / "plots")
    say(comm, f"pictures are in {directory / 'plots'}")
    return 0


def _draw_run(directory: Path, comm: MPI.Comm, has_state: bool, has_summary: bool) -> None:
    solution, history, probes = None, [], {}
    if has_state:
        snapshot = checkpoint.read_checkpoint(directory / checkpoint.FILE_NAME, comm).snapshot
        solution, history = snapshot.solution, snapshot.history
    else:
        say(comm, f"note: without {checkpoint.FILE_NAME} the flow itself cannot be drawn")
    with local_work(comm):
        if has_summary and comm.rank == 0:
            probes = tables.read_json(directory / folder.SUMMARY).get("probes", {})
            history = history or tables.read_rows(directory / "history.csv")
    draw_run(directory / "plots", comm, solution, probes, history)
