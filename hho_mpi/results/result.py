"""A finished run, as users see it."""

from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.results import folder, tables
from hho_mpi.results.summary import describe_flow, describe_run, describe_usage
from hho_mpi.solver.discretisation import Discretisation
from hho_mpi.solver.local_work import local_work
from hho_mpi.solver.snapshot import Ending
from hho_mpi.solver.stopwatch import Stopwatch


class Values(NamedTuple):
    velocity: Floats  # (point, component)
    pressure: Floats  # (point,)


class Result:
    """What `solve` returns. Its methods are collective: call them on every rank."""

    summary: dict[str, Any]  # as in summary.json, on every rank

    def __init__(
        self, case: Case, target: Discretisation, ending: Ending, stopwatch: Stopwatch
    ) -> None:
        self._case, self._snapshot, self._stopwatch = case, ending.snapshot, stopwatch
        self._domain = target.domain
        with stopwatch.phase("results"):
            flow = describe_flow(case, target, ending)
        usage = describe_usage(stopwatch, target.domain.comm)
        self.summary = {**describe_run(case, target, ending), **flow, **usage}

    def evaluate(self, points: ArrayLike) -> Values:
        """The velocity r_h u_h and the pressure at `points` (point, axis); NaN outside the mesh."""
        dimension = self._domain.mesh.dimension
        with local_work(self._domain.comm):
            array = np.asarray(points, float)
            if array.size and array.shape[-1:] != (dimension,):
                raise InputError(f"points need {dimension} coordinates, not shape {array.shape}")
        values, inside = self._snapshot.solution.evaluate(array.reshape(-1, dimension))
        values[~inside] = np.nan
        return Values(values[:, 1:], values[:, 0])

    def write(self, directory: str | PathLike[str]) -> None:
        """Write the results folder, as the case's [output] section asks."""
        with folder.claimed(Path(directory), self._domain.comm):
            write_claimed(self, Path(directory))


def write_claimed(result: Result, directory: Path) -> None:
    """`Result.write`, for a caller that holds the folder's lock already."""
    comm, history = result._domain.comm, result._snapshot.history
    with folder.staged(directory, comm) as staging:
        with result._stopwatch.phase("output"):
            _write_flow(result, staging)
        result.summary.update(describe_usage(result._stopwatch, comm))
        with local_work(comm):
            if comm.rank == 0:
                tables.write_rows(staging / "history.csv", tables.HISTORY_COLUMNS, history)
                for name, probe in result.summary["probes"].items():
                    tables.write_probe(staging / "probes" / f"{name}.csv", probe)
                files = folder.files_in(staging)
                tables.write_json(staging / folder.SUMMARY, {**result.summary, "files": files})


def _write_flow(result: Result, directory: Path) -> None:
    """Each part loads its libraries only if it is wanted."""
    case, snapshot = result._case, result._snapshot
    if case.output.checkpoint:
        from hho_mpi.results.checkpoint import FILE_NAME, write_checkpoint

        write_checkpoint(directory / FILE_NAME, snapshot, case, result._domain.overview.fingerprint)
    if case.output.fields != "none":
        from hho_mpi.results.fields.write import write_fields

        write_fields(snapshot.solution, directory, case.output.fields)
    if case.output.plots:
        from hho_mpi.results.pictures import draw_run

        probes, comm = result.summary["probes"], result._domain.comm
        draw_run(directory / "plots", comm, snapshot.solution, probes, snapshot.history)
