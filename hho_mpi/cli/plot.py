"""`plot`: draw the pictures of a run or a study from its folder."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from hho_mpi.case.load import check_dimension, load_case
from hho_mpi.case.model import Case
from hho_mpi.checkpoint.exchange import Checkpoint, read_checkpoint
from hho_mpi.checkpoint.stored_run import stored_case, stored_problem
from hho_mpi.cli import study
from hho_mpi.cli.common import say
from hho_mpi.errors import InputError, RunError
from hho_mpi.figures.walls import sample_walls
from hho_mpi.files import folder, tables
from hho_mpi.files.series import Series
from hho_mpi.pictures.bar_curves import draw_study_figures, round_pictures
from hho_mpi.pictures.flow import flow_pictures
from hho_mpi.pictures.history_curves import history_pictures
from hho_mpi.pictures.picture import Picture, draw_pictures
from hho_mpi.pictures.probe_curves import probe_pictures
from hho_mpi.pictures.series_curves import series_pictures
from hho_mpi.pictures.study_curves import draw_convergence
from hho_mpi.pictures.views.sampled_flow import sample_flow
from hho_mpi.runtime.local_work import local_work

SOURCES = (folder.STATE, folder.SUMMARY, folder.HISTORY, folder.SERIES, study.FILE_NAME)


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    directory, plots = arguments.directory, arguments.directory / folder.PLOTS
    found = comm.bcast([name for name in SOURCES if os.path.isfile(directory / name)])
    if not found:
        raise InputError(
            f"{directory}: this is no results folder: it has none of {', '.join(SOURCES)}."
        )
    if comm.bcast(folder.is_outdated(directory)) and {folder.STATE, folder.SERIES} & {*found}:
        found = [name for name in found if name not in (folder.SUMMARY, folder.HISTORY)]
        say(
            comm,
            f"note: the latest run here has not ended, so {folder.SUMMARY} is of an earlier one, "
            "as are any pictures that are not drawn anew",
        )
    pictures = []
    if folder.STATE in found:
        checkpoint = read_checkpoint(directory / folder.STATE, comm)
        for note in checkpoint.notes:
            say(comm, f"note: {note}")
        with local_work(comm):
            case = stored_case(checkpoint, directory / folder.STATE)
        if arguments.case is not None:
            case = _with_views(case, arguments.case, checkpoint, comm)
        pictures = _of_flow(checkpoint, case, comm)
    elif folder.SUMMARY in found:
        say(comm, f"note: without {folder.STATE} the flow itself cannot be drawn")
    with local_work(comm):
        for name in found if comm.rank == 0 else ():
            with _explained(directory / name) as path:
                if name == folder.SERIES:
                    pictures += series_pictures(Series.read(path))
                elif name in (folder.STATE, folder.HISTORY) and folder.SERIES in found:
                    continue  # the history is of one time step
                elif name == folder.STATE:
                    pictures += history_pictures(checkpoint.snapshot.history)
                elif name == folder.HISTORY and folder.STATE not in found:
                    pictures += history_pictures(tables.read_rows(path))
                elif name == folder.SUMMARY:
                    summary = tables.read_json(path)
                    pictures += probe_pictures(summary.get("probes", {}))
                    pictures += round_pictures(summary.get("accuracy", {}))
                elif name == study.FILE_NAME:
                    draw_convergence(rows := tables.read_rows(path), plots)
                    draw_study_figures(rows, plots)
    with folder.staged(directory, comm, f".plot.{os.getpid()}") as staging:
        failures = draw_pictures(pictures, staging / folder.PLOTS, comm)
        with local_work(comm):
            if comm.rank == 0:
                folder.publish(staging, directory)
    if failures:
        raise RunError("\n".join(failures))
    say(comm, f"pictures are in {plots}")
    return 0


def _with_views(case: Case, path: Path, checkpoint: Checkpoint, comm: MPI.Comm) -> Case:
    """Those of the case file at `path`, which may have gained some since the run. Collective."""
    with local_work(comm):
        if comm.rank == 0:
            edited = load_case(path)
            check_dimension(edited, checkpoint.snapshot.solution.space.dimension)
            case = replace(case, pictures=edited.pictures)
    return comm.bcast(case)


def _of_flow(checkpoint: Checkpoint, case: Case, comm: MPI.Comm) -> list[Picture]:
    """On rank 0. Collective."""
    solution, problem = checkpoint.snapshot.solution, stored_problem(checkpoint, case)
    if problem is None:
        say(comm, "note: this checkpoint does not hold what the pictures of walls need")
    walls = None if problem is None else sample_walls(case, problem, solution)
    flow = sample_flow(case, solution)
    with local_work(comm):
        return [] if flow is None else flow_pictures(flow, walls)


@contextmanager
def _explained(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (LookupError, ValueError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path}: this file is damaged, or hho_mpi did not write it ({error!r})."
        ) from None
