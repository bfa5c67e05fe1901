"""The entry point: start MPI and PETSc, and run a command."""

import io
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from hho_mpi.cli import failures, launch, signals
from hho_mpi.cli.arguments import Finished, parse
from hho_mpi.cli.printing import show
from hho_mpi.errors import InputError, RunError
from hho_mpi.runtime.interruption import stop_request
from hho_mpi.runtime.petsc import load_petsc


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
            show(str(text))
        return 0
    except (InputError, RunError) as error:
        return failures.end_without_mpi(error, is_first)


def _in_parallel(arguments: Namespace) -> int:
    can_stop = arguments.command == "run"
    signals.listen(can_stop)
    comm = launch.start_mpi()
    survivors = comm.Dup()
    try:
        load_petsc(arguments.petsc)
        signals.listen(can_stop)  # PETSc has set handlers of its own
        import_module("hho_mpi.runtime.memory").claim_blas_buffer(comm)
        import_module("hho_mpi.runtime.kernels").load_kernels(comm)
        return import_module(f"hho_mpi.cli.{arguments.command}").command(arguments, comm)
    except Exception as error:
        return failures.end_together(error, survivors)
    finally:
        stop_request.signal = ""
