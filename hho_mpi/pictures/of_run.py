"""All the pictures of one run. None that fails may cost the run its results."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.walls import Walls
from hho_mpi.files.folder import PLOTS
from hho_mpi.files.series import Series
from hho_mpi.pictures.picture import MOST_RANKS, Picture, draw_pictures, failure
from hho_mpi.pictures.views.sampled_flow import sample_flow
from hho_mpi.runtime.interruption import Interrupted, stop_request
from hho_mpi.runtime.local_work import local_work, stop_if_asked


def draw_run(
    directory: Path,
    case: Case,
    solution: Solution,
    walls: Walls | None,
    summary: dict[str, Any],
    history: list[dict[str, Any]],
    series: Series | None = None,
) -> list[str]:
    """Draw into a results folder, and return a note on each failure. Raises `Interrupted`.

    Collective, but only rank 0's walls, summary, history and series are read.
    """
    comm, pictures, notes = solution.domain.comm, list[Picture](), []
    try:
        with local_work(comm):
            if comm.rank < MOST_RANKS:  # matplotlib is slow to import, and not every run needs it
                from hho_mpi.pictures.bar_curves import round_pictures
                from hho_mpi.pictures.flow import flow_pictures
                from hho_mpi.pictures.history_curves import history_pictures
                from hho_mpi.pictures.probe_curves import probe_pictures
                from hho_mpi.pictures.series_curves import series_pictures
            if comm.rank == 0:
                pictures = series_pictures(series) if series else history_pictures(history)
                pictures += probe_pictures(summary.get("probes", {}))
                pictures += round_pictures(summary.get("accuracy", {}))
        with stop_request.heeded_at_once():
            flow = sample_flow(case, solution)
            with local_work(comm):
                if flow is not None:
                    pictures = flow_pictures(flow, walls) + pictures
    except Interrupted:
        raise
    except Exception as error:
        notes.append(failure("the flow", error))
    pictures = [replace(picture, draw=partial(_unless_stopped, picture)) for picture in pictures]
    notes += draw_pictures(pictures, directory / PLOTS, comm)
    if notes:
        stop_if_asked(comm)
    return notes


def _unless_stopped(picture: Picture) -> Any:
    with stop_request.abandonable():
        return picture.draw()
