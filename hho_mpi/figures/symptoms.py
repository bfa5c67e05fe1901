"""Signs in a state that its mesh or its boundaries do not suit the flow."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.layout import State

STILL = 1e-3  # of the speed that the data could cause: slower fluid is as good as at rest


@dataclass(frozen=True)
class Jumps:
    """Of the velocity, u_F - u_T."""

    size: float  # over that of u_T, with each cell weighted by int_T |grad u|
    dissipation: float  # the share of sum_TF int_F |u . n| (u_F - u_T)^2 / 2 in all that is lost


def velocity_jumps(discretisation: Discretisation, solution: Solution) -> Jumps:
    """The weights look where the flow varies, however large its far field, and yet give a singular
    corner no more say than its size. Collective."""
    problem, sums, comm = discretisation.problem, np.zeros(4), solution.domain.comm
    still = STILL * discretisation.scales.speed
    with local_work(comm):
        for batch in problem.space.batches:
            flow, element = problem.local_flow(batch, solution.state), batch.element
            squares = element.side_weights * (flow.samples.face - flow.samples.cell) ** 2
            jumps = np.sqrt(abs(squares.sum(axis=(1, 2, 3))) / element.areas.sum(axis=1))
            speeds = np.linalg.norm(flow.cell_velocity, axis=(1, 2)) + still
            slopes = solution.polynomials[batch.cells, None, 1:] @ element.derivative.swapaxes(2, 3)
            slopes = np.sqrt((slopes**2).sum(axis=(1, 2, 3)))
            sums[:3] += (element.volumes * slopes * [jumps, speeds, slopes]).sum(axis=1)
            sums[3] += problem.equations.convective * (abs(flow.samples.normal) * squares).sum() / 2
    jump, speed, slope, lost = comm.allreduce(sums).tolist()
    return Jumps(jump / (speed or 1), lost / (lost + problem.equations.viscosity * slope or 1))


def crossing_shares(discretisation: Discretisation, state: State, count: int) -> Floats:
    """(entering and leaving, boundary): its flux each way, over all that enters. Collective."""
    fluxes = crossing_fluxes(discretisation, state, count)
    return fluxes / (fluxes[0].sum() + trickle(discretisation))


def trickle(discretisation: Discretisation) -> float:
    """A flux that is as good as none."""
    area = discretisation.scales.length ** (discretisation.space.dimension - 1)
    return STILL * discretisation.scales.speed * area


def crossing_fluxes(discretisation: Discretisation, state: State, count: int) -> Floats:
    """(entering and leaving, boundary). What crosses a periodic side does neither. Collective."""
    problem, domain, fluxes = discretisation.problem, discretisation.domain, np.zeros((2, count))
    for batch in problem.space.batches:
        boundary_indices = domain.face_boundaries[batch.faces]
        if (outer := (boundary_indices >= 0) & (domain.periodic_sides[batch.faces] == 0)).any():
            outward = problem.local_flow(batch, state).samples.normal
            for total, sign in zip(fluxes, (-1, 1), strict=True):
                each = (batch.element.side_weights * np.maximum(sign * outward, 0)).sum(axis=(2, 3))
                total += np.bincount(boundary_indices[outer], each[outer], count)
    return domain.comm.allreduce(fluxes)
