"""What the commands share."""

from argparse import Namespace
from pathlib import Path

from mpi4py import MPI

from hho_mpi import physics  # noqa: F401 (it adds to what a case may hold)
from hho_mpi.case.load import load_case
from hho_mpi.case.model import Case
from hho_mpi.cli.printing import show
from hho_mpi.runtime.local_work import local_work

CONVERGED, NOT_CONVERGED, STOPPED = 0, 3, 4


def read_case(arguments: Namespace, comm: MPI.Comm) -> Case:
    """Rank 0 alone touches the file."""
    with local_work(comm):
        case = load_case(arguments.case, arguments.set) if comm.rank == 0 else None
    return comm.bcast(case)


def output_folder(arguments: Namespace, case: Case) -> Path:
    return arguments.output or Path("results", case.name.lstrip(".") or "case")


def say(comm: MPI.Comm, *lines: str) -> None:
    if comm.rank == 0:
        show(*lines)
