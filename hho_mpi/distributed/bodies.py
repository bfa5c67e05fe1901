"""The separate bodies of fluid. One with no outflow leaves its pressure free up to a constant."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.space.layout import State


@dataclass(frozen=True)
class Bodies:
    """Its methods are collective."""

    domain: Domain
    volumes: Floats  # (body,)
    closed: Booleans  # (body,)

    @classmethod
    def of(cls, domain: Domain, is_open: Booleans) -> "Bodies":
        """`is_open` (face,) marks the outflows."""
        count = domain.body_count
        volumes = np.bincount(domain.cell_bodies, domain.cells.volumes, count)
        outflows = np.bincount(domain.face_bodies, is_open, count)
        volumes, outflows = domain.comm.allreduce(np.array([volumes, outflows], float))
        return cls(domain, volumes, outflows == 0)

    def totals(self, values: Floats, bodies: Integers | None = None) -> Floats:
        """(body,): the sums of `values` on the cells, or on anything else of these `bodies`."""
        bodies = self.domain.cell_bodies if bodies is None else bodies
        sums = np.bincount(bodies, values, len(self.volumes)).astype(float)
        self.domain.comm.Allreduce(MPI.IN_PLACE, sums)
        return sums

    def first_closed_cells(self) -> Booleans:
        """(cell,): the first of each closed body."""
        domain = self.domain
        firsts = np.full(len(self.volumes), domain.statistics.cells)
        np.minimum.at(firsts, domain.cell_bodies, domain.cell_ids)
        domain.comm.Allreduce(MPI.IN_PLACE, firsts, MPI.MIN)
        return np.isin(domain.cell_ids, firsts[self.closed])

    def remove_mean_pressure(self, state: State) -> None:
        """Fix the free constants, in place."""
        if self.closed.any():
            state.pressure[:, 0] -= self._per_volume(
                self.domain.cells.volumes * state.pressure[:, 0]
            )

    def spread_net_flux(self, mass: Floats) -> None:
        """No velocity can undo a net flux into a closed body, so each of its cells takes a share
        out of its `mass` (cell,) equation, in place. This is the transpose of the above.

        It comes from the data, or from periodic sides that differ by their coordinates' rounding.
        """
        if self.closed.any():
            mass -= self.domain.cells.volumes * self._per_volume(mass)

    def _per_volume(self, values: Floats) -> Floats:
        return (self.closed * self.totals(values) / self.volumes)[self.domain.cell_bodies]
