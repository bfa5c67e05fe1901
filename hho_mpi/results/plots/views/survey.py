"""A few numbers for each cell, from which rank 0 chooses what to show."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.distributed.solution import Solution
from hho_mpi.runtime.local_work import local_work


@dataclass(frozen=True)
class Survey:
    """The means over each cell of the whole mesh."""

    volumes: Floats  # (cell,)
    centres: Floats  # (cell, axis)
    pressure: Floats  # (cell,)
    velocity: Floats  # (cell, component)
    vorticity: Floats  # (cell, component)
    products: Floats  # (cell, component, component): of u u^T

    @property
    def squares(self) -> Floats:
        """(cell,): of |u|^2."""
        return np.trace(self.products, axis1=1, axis2=2)

    def energies(self, chosen: Booleans) -> Floats:
        """(component, component): the integral of u u^T over some cells."""
        return np.tensordot(chosen * self.volumes, self.products, 1)

    def stream(self, chosen: Booleans) -> Floats:
        """The direction that holds most of their energy, pointing downstream."""
        direction = np.linalg.eigh(self.energies(chosen))[1][:, -1]
        return direction * np.copysign(1, chosen * self.volumes @ self.velocity @ direction)


def survey(solution: Solution, polynomials: Floats) -> Survey | None:
    """On rank 0, from the `flow_polynomials`. Collective."""
    domain, first = solution.domain, 1 + solution.space.dimension
    with local_work(domain.comm):
        means, velocity = polynomials[..., 0], polynomials[:, 1:first]
        mine = [domain.cell_ids, domain.cells.volumes, domain.cells.centres]
        mine += [
            means[:, 0],
            means[:, 1:first],
            means[:, first:],
            velocity @ velocity.swapaxes(1, 2),
        ]
    parts = domain.comm.gather(mine)
    with local_work(domain.comm):
        if parts is None:
            return None
        ids, *columns = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(ids)
        return Survey(*(column[order] for column in columns))


def first_best(scores: Floats) -> int:
    """The first that is the greatest, but for round-off, which differs with the partition."""
    return int(np.argmax(scores >= scores.max() - 1e-6 * abs(scores).max()))
