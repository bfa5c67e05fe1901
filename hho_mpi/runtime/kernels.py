"""Loading the kernels on all ranks, before any needs them."""

from mpi4py import MPI

from hho_mpi.kernels.library import library, prepare, runnable_variants
from hho_mpi.runtime.local_work import local_work


def load_kernels(comm: MPI.Comm) -> None:
    """Rank 0 first compiles whatever any rank will need, since locks may not reach from one host
    to another. A host with a disk of its own then compiles for itself. Collective."""
    variants = set(comm.allgather(runnable_variants()[-1]))
    with local_work(comm):
        for variant in variants if comm.rank == 0 else ():
            prepare(variant)
    with local_work(comm):
        library()
