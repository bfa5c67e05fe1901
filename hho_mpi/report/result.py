"""A finished run, as users see it."""

import warnings
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.checkpoint.exchange import write_checkpoint
from hho_mpi.distributed.statistics import Fingerprint
from hho_mpi.errors import InputError, RunError
from hho_mpi.figures.probes import flow_at
from hho_mpi.files import folder, previous_run
from hho_mpi.files.series import Series
from hho_mpi.report.summary import describe
from hho_mpi.report.write import keeps_state, write_report
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.snapshot import FinalState


class Values(NamedTuple):
    velocity: Floats  # (point, component)
    pressure: Floats  # (point,)


class Result:
    """What `solve` returns. Its methods are collective: call them on every rank."""

    summary: dict[str, Any]  # as in summary.json, on every rank

    def __init__(
        self,
        case: Case,
        final: FinalState,
        notes: list[str],
        stopwatch: Stopwatch,
        case_mesh: Fingerprint,
        series: Series | None = None,
    ) -> None:
        self._case_mesh, self._series = case_mesh, series
        self._case, self._final, self._stopwatch = case, final, stopwatch
        self._snapshot, self._domain = final.snapshot, final.discretisation.domain
        self.summary = describe(case, final, notes, stopwatch)

    def evaluate(self, points: ArrayLike) -> Values:
        """The velocity r_h u_h and the pressure at `points` (point, axis); NaN outside the mesh.

        Each rank brings its own points, or none.
        """
        dimension = self._domain.mesh.dimension
        with local_work(self._communicator()):
            array = _as_points(points, dimension)
        return Values(*flow_at(self._snapshot.solution, array))

    def write(self, directory: str | PathLike[str]) -> None:
        """Write the results folder, as the case's [output] section asks."""
        path, comm, case = Path(directory), self._communicator(), self._case
        with folder.claimed(path, comm):
            with local_work(comm):
                if comm.rank == 0:
                    previous_run.recover(path)
                    previous_run.keep(path, goes_on=False)
                    previous_run.drop_second_names(path)
                    if self._series is not None:
                        self._series.write(path / folder.SERIES)
            if keeps_state(case, self._final):
                mesh, snapshot = self._case_mesh, self._snapshot
                write_checkpoint(path / folder.STATE, snapshot, case.at(snapshot.time), mesh)
            notes = write_report(path, case, self._final, self.summary, self._stopwatch).notes
        for note in notes if self._domain.comm.rank == 0 else ():
            warnings.warn(note, RuntimeWarning, stacklevel=2)

    def _communicator(self) -> MPI.Comm:
        if self._domain.comm == MPI.COMM_NULL:
            raise RunError(
                "the communicator of this result has been freed. Evaluate and write before "
                "calling its Free()."
            )
        return self._domain.comm


def _as_points(points: ArrayLike, dimension: int) -> Floats:
    with suppress(ValueError, TypeError):
        array = np.asarray(points, float)
        if array.shape[1:] == (dimension,) or array.shape == (0,):
            return array.reshape(-1, dimension)
    raise InputError(f"points must be numbers in the shape (n, {dimension}).")
