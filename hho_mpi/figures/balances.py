"""What the numerical fluxes give: the balance of each cell."""

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.space.layout import State


def cell_balances(discretisation: Discretisation, state: State) -> dict[str, float]:
    """The worst cell's net flux less its source, over the largest flux through a face."""
    problem = discretisation.problem
    largest = np.zeros((2, 2))  # (mass and momentum, imbalance and flux)
    for batch in problem.space.batches:
        flow, areas = problem.local_flow(batch, state), batch.element.areas[..., None]
        source = problem.momentum_source(flow)
        pairs = ((flow.mass_flux(), 0), (problem.momentum_flux(flow), source))
        for row, (flux, made) in zip(largest, pairs, strict=True):
            through = areas * flux[..., 0]
            row[:] = np.maximum(row, [_largest(through.sum(axis=1) - made), _largest(through)])
    discretisation.domain.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
    mass, momentum = (float(imbalance / flux) if flux else 0.0 for imbalance, flux in largest)
    return {"mass": mass, "momentum": momentum}


def _largest(vectors: Floats) -> float:
    return float(np.linalg.norm(vectors, axis=-1).max())
