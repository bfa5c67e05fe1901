"""What the commands share."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.case.model import Case
from hho_mpi.solver.local_work import local_work

CONVERGED, NOT_CONVERGED, STOPPED = 0, 3, 4


def read_case(arguments: Namespace, comm: MPI.Comm) -> Case:
    """Rank 0 alone touches the file."""
    with local_work(comm):
        case = load_case(arguments.case, arguments.set) if comm.rank == 0 else None
    return comm.bcast(case)


def output_folder(arguments: Namespace, case: Case) -> Path:
    return arguments.output or Path("results", case.name.lstrip(".") or "case")


def say(comm: MPI.Comm, *lines: str) -> None:
    """A closed pipe or a full log silences the run, but does not end it."""
    try:
        if comm.rank == 0:
            print(*lines, sep="\n")
    except OSError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
