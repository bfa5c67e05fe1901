"""The functions offered to Python programs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from mpi4py import MPI

from hho_mpi.case import load
from hho_mpi.case.model import Case
from hho_mpi.runtime.abort import abort_before_petsc_exits
from hho_mpi.runtime.kernels import load_kernels
from hho_mpi.runtime.memory import claim_blas_buffer
from hho_mpi.runtime.petsc import load_petsc, refused_option
from partition.communicator import private

load_petsc()  # before the modules that need it, for the sake of its message
abort_before_petsc_exits()

from hho_mpi import physics  # noqa: E402, F401 (it adds to what a case may hold)
from hho_mpi.files.series import Series  # noqa: E402
from hho_mpi.report.result import Result  # noqa: E402
from hho_mpi.report.rows import Rows  # noqa: E402
from hho_mpi.runtime.deadline import Deadline  # noqa: E402
from hho_mpi.runtime.stopwatch import Stopwatch  # noqa: E402
from hho_mpi.simulation import Simulation  # noqa: E402
from hho_mpi.solver.snapshot import Snapshot  # noqa: E402
from partition.together import together  # noqa: E402

__all__ = ["Result", "load_case", "solve"]

OnStep = Callable[[dict[str, float]], object]


def load_case(path_or_dict: str | PathLike[str] | Mapping[str, Any]) -> Case:
    """Read and validate a case file, or a dictionary of the same shape. Raises `InputError`."""
    return load.load_case(path_or_dict)


def solve(case: Case, comm: MPI.Comm | None = None, on_step: OnStep | None = None) -> Result:
    """Solve a case on all the ranks of `comm`, by default the world. It prints and writes nothing.

    A run that does not converge returns its best state, with summary["converged"] false. One
    that cannot meet its accuracy.tolerance in time or at all returns its last finished round.
    With [time], every rank calls `on_step` with each row of the series, and a true return on any
    rank stops the run.
    """
    if not isinstance(case, Case):
        raise TypeError("solve takes what load_case returns")
    if on_step is not None and not callable(on_step):
        raise TypeError("on_step must be a function that takes a row")
    ranks = _own_communicator(MPI.COMM_WORLD if comm is None else comm)
    claim_blas_buffer(ranks)
    load_kernels(ranks)
    try:
        return _solve(case, ranks) if case.time is None else _follow(case, ranks, on_step)
    except RuntimeError as error:
        if refusal := refused_option(error):
            raise refusal from None
        raise


def _own_communicator(comm: MPI.Comm) -> MPI.Comm:
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise TypeError("solve takes an mpi4py intracommunicator that is neither null nor freed")
    return private(comm)


def _solve(case: Case, comm: MPI.Comm) -> Result:
    stopwatch = Stopwatch()
    simulation = Simulation(case, comm, stopwatch)
    deadline = Deadline(case.solver.time_limit, stopwatch)
    simulation.ask_before_rounds(lambda: comm.allreduce(deadline.is_near_for_round(), MPI.LOR))
    final = simulation.solve(lambda at: comm.allreduce(deadline.is_near(*at.work), MPI.LOR))
    if final.reason == "stopped":
        final = simulation.settle(final)
    return Result(
        case, final, simulation.notes, stopwatch, simulation.domain.statistics.fingerprint
    )


def _follow(case: Case, comm: MPI.Comm, on_step: OnStep | None) -> Result:
    """No frames are saved, so no step lands on one."""
    stopwatch = Stopwatch()
    simulation = Simulation(replace(case, output=replace(case.output, every=None)), comm, stopwatch)
    rows = Rows(case, simulation.target, stopwatch)
    series, deadline = Series(rows.columns), Deadline(case.solver.time_limit, stopwatch)

    def observe(snapshot: Snapshot) -> bool:
        row = rows.of(snapshot)
        if comm.rank == 0:
            series.numbers.extend(row)
        with together(comm):
            stops = bool(on_step and on_step(dict(zip(rows.columns, row, strict=True))))
        return comm.allreduce(deadline.is_near(*snapshot.work) or stops, MPI.LOR)

    final, mesh = simulation.solve(observe), simulation.domain.statistics.fingerprint
    return Result(case, final, simulation.notes, stopwatch, mesh, series)
