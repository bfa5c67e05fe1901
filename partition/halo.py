"""Ownership, numbering and exchange of the entities that two ranks share."""

import numpy as np
from mpi4py import MPI

from partition.arrays import Array
from partition.communicator import private


class Halo:
    """A rank's entities. Each lies on one rank or two; one owns it, the other holds a ghost.

    `ids` (entity,) are global and `sharers` (entity,) give the other rank, or -1. Of the entities
    that two ranks share, the lower rank owns the first half, so ownership needs no message.

    A rank may share an entity with itself, as across a periodic boundary. It then lists that id
    twice, and the later one is the ghost.
    """

    def __init__(self, comm: MPI.Comm, ids: Array, sharers: Array) -> None:
        self.comm = comm
        self.ids = ids
        self.sharers = sharers
        self.owned = np.ones(len(ids), bool)
        self._shared: dict[int, Array] = {}
        self._doubled = np.empty((0, 2), int)
        for rank in np.unique(sharers[sharers >= 0]).tolist():
            entities = np.flatnonzero(sharers == rank)
            entities = entities[np.argsort(ids[entities], kind="stable")]
            if rank == comm.rank:
                self._doubled = entities.reshape(-1, 2)
                self.owned[self._doubled[:, 1]] = False
                continue
            self._shared[rank] = entities
            first_half, second_half = np.array_split(entities, 2)
            self.owned[second_half if comm.rank < rank else first_half] = False

    def add(self, values: Array) -> None:
        """Sum both ranks' `values` (entity, ...) on the shared entities, in place. Collective."""
        comm = private(self.comm)
        sent = {rank: np.ascontiguousarray(values[rows]) for rank, rows in self._shared.items()}
        received = {rank: np.empty_like(buffer) for rank, buffer in sent.items()}
        MPI.Request.Waitall(
            [comm.Irecv(buffer, rank) for rank, buffer in received.items()]
            + [comm.Isend(buffer, rank) for rank, buffer in sent.items()]
        )
        for rank, rows in self._shared.items():
            values[rows] += received[rank]
        if len(self._doubled):
            first, second = self._doubled.T
            values[first] = values[second] = values[first] + values[second]

    def fill(self, values: Array) -> None:
        """Copy the owners' `values` (entity, ...) to the ghosts, in place. Collective."""
        values[~self.owned] = 0
        self.add(values)

    def number(self, chosen: Array) -> Array:
        """Number the `chosen` (entity,) from 0, owner by owner; the rest get -1. Collective."""
        mine = np.flatnonzero(chosen & self.owned)
        start = self.comm.scan(len(mine)) - len(mine)
        numbers = np.full(len(chosen), -1)
        numbers[mine] = start + np.arange(len(mine))
        self.fill(numbers)
        return numbers
