"""Failing on all ranks at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from mpi4py import MPI


@contextmanager
def together(comm: MPI.Comm) -> Iterator[None]:
    """If the block raises on any rank, raise the lowest such rank's exception on all.

    The block must not communicate, since a rank may leave it early.
    """
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    first = comm.allreduce(comm.size if failure is None else comm.rank, MPI.MIN)
    if first < comm.size:
        copy = comm.bcast(failure, root=first)
        raise failure if failure is not None and comm.rank == first else copy
