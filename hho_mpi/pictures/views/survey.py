"""A few numbers for each cell, from which rank 0 chooses what to show."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.vectors import norm
from hho_mpi.runtime.local_work import local_work

DRIFT = 0.01  # of the mean speed: a lesser mean velocity is no net flow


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

    def stream(self, chosen: Booleans, basis: Floats) -> Floats:
        """Of the directions that some (direction, axis) span, that with most of their energy."""
        energies = basis @ self.energies(chosen) @ basis.T
        return self.downstream(np.linalg.eigh(energies)[1][:, -1] @ basis, chosen)

    def downstream(self, direction: Floats, chosen: Booleans | bool = True) -> Floats:
        """It or its opposite. Where there is no net flow, its greatest component is positive."""
        direction = direction * np.sign(direction[first_best(abs(direction))])
        weights = chosen * self.volumes
        is_against = weights @ self.velocity @ direction < -DRIFT * weights @ norm(self.velocity)
        return -direction if is_against else direction


def survey(solution: Solution, polynomials: Floats) -> Survey | None:
    """On rank 0, from the `flow_polynomials`. Collective."""
    domain, first = solution.domain, 1 + solution.space.dimension
    with local_work(domain.comm):
        pressure, velocity, vorticity = np.split(polynomials, [1, first], axis=1)
        mine = [
            domain.cell_ids,
            domain.cells.volumes,
            domain.cells.centres,
            pressure[:, 0, 0],  # the first mode is the mean
            velocity[..., 0],
            vorticity[..., 0],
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
