"""The entry point: start MPI and PETSc, run a command, and end all ranks with one message."""

import io
import sys
import time
import traceback
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from hho_mpi.cli import launch, signals
from hho_mpi.cli.arguments import Finished, parse
from hho_mpi.errors import MEMORY_ADVICE, InputError, RunError
from hho_mpi.solver.petsc import load_petsc

PATIENCE = 5.0  # seconds that a failed rank waits for the others to fail too


def main(words: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")
    is_first = launch.launched()[1] == 0
    try:
        arguments = parse(sys.argv[1:] if words is None else words)
        if arguments.command == "init":
            return import_module("hho_mpi.cli.init").command(arguments) if is_first else 0
        return _in_parallel(arguments)
    except Finished as text:
        if is_first:
            print(text)
        return 0
    except (InputError, RunError) as error:
        if is_first:
            _report(error)
        else:
            time.sleep(1)  # a launcher kills the first process as soon as another fails
        return _status(error)


def _in_parallel(arguments: Namespace) -> int:
    if arguments.command == "run":
        signals.listen()
    launch.check_before_mpi()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise RunError(f"mpi4py cannot load MPI ({error}). See docs/install.md.") from None
    comm = MPI.COMM_WORLD
    launch.check_world(comm.size)
    load_petsc(arguments.petsc)
    if arguments.command == "run":
        signals.listen()  # PETSc may have set handlers of its own
    survivors = comm.Dup()
    try:
        return import_module(f"hho_mpi.cli.{arguments.command}").command(arguments, comm)
    except Exception as error:
        everyone, deadline = (
            survivors.Ibarrier(),
            time.monotonic() + PATIENCE + comm.rank / comm.size,
        )
        while not everyone.Test():
            if time.monotonic() > deadline:
                _report(error)
                comm.Abort(_status(error))
            time.sleep(0.01)
        if comm.rank == 0:
            _report(error)
        survivors.Barrier()
        return _status(error)


def _report(error: Exception) -> None:
    if isinstance(error, InputError | RunError):
        message = str(error)
    elif isinstance(error, MemoryError) or getattr(error, "ierr", None) == 55:  # PETSC_ERR_MEM
        message = f"the run ran out of memory. {MEMORY_ADVICE}"
    elif hasattr(error, "ierr"):
        message = f"PETSc failed; check any PETSc options given.\n{error}"
    else:
        message = "".join(["an unexpected failure:\n", *traceback.format_exception(error)])
    print(f"error: {message}", file=sys.stderr, flush=True)


def _status(error: Exception) -> int:
    return 2 if isinstance(error, InputError) else 1
