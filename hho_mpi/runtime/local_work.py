"""Work that a rank does alone, whose failure must reach all ranks."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from mpi4py import MPI

from hho_mpi.errors import MEMORY_ADVICE, RunError
from hho_mpi.runtime.interruption import Interrupted, stop_request
from partition.together import together


@contextmanager
def local_work(comm: MPI.Comm) -> Iterator[None]:
    """The block must not communicate. Overflow is silent, since callers test for finiteness."""
    guard = stop_request.abandonable() if stop_request.ends_local_work else nullcontext()
    with together(comm), np.errstate(over="ignore", invalid="ignore"):
        try:
            with guard:
                yield
        except MemoryError:
            raise RunError(f"rank {comm.rank} ran out of memory. {MEMORY_ADVICE}") from None
        except np.linalg.LinAlgError:
            raise RunError(
                "a cell's matrix is singular. Look for nearly flat cells or faces with `check`, "
                "and for an extreme viscosity."
            ) from None


def stop_if_asked(comm: MPI.Comm) -> None:
    """Raise `Interrupted` on all ranks, if a signal has reached any."""
    if comm.allreduce(stop_request.signal, MPI.MAX):
        raise Interrupted
