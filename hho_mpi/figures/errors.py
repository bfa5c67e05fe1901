"""The norms of the error against an exact solution."""

import numpy as np

from hho_mpi.case.model import Exact
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.local import LocalResidual
from hho_mpi.scheme.nitsche import WeakViscous
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.interpolation import cell_samples, data_degree, interpolate
from hho_mpi.space.layout import State


def error_norms(
    discretisation: Discretisation, solution: Solution, exact: Exact
) -> dict[str, float]:
    """With e = S (u_h - I_h u): (nu a_h(e, e))^(1/2), |e|, |p_h - pi_h p| and |r_h u_h - u|.

    The pressure is the true one.
    """
    comm, state = solution.domain.comm, solution.whole(solution.state)
    volumes = solution.domain.cells.volumes
    with local_work(comm):
        interpolant = interpolate(solution.space, exact.velocity, exact.pressure)
        error = state.copy()
        error.add(-1, interpolant)
        error.pressure[:] = solution.density * state.pressure - interpolant.pressure
        for batch in solution.space.batches:
            projected = batch.operators.projected(batch.local_velocity(error))
            error.velocity[batch.cells] = projected[..., : solution.space.cell_modes]
        reconstruction = _reconstruction_error(solution, exact)
    discretisation.bodies.remove_mean_pressure(error)
    squares = {
        "velocity_energy": _energy(discretisation.problem, error),
        "velocity_l2": volumes @ (error.velocity**2).sum(axis=(1, 2)),
        "pressure_l2": volumes @ (error.pressure**2).sum(axis=1),
        "reconstruction_l2": reconstruction,
    }
    if exact.pressure is None:
        del squares["pressure_l2"]
    return {name: float(np.sqrt(abs(comm.allreduce(value)))) for name, value in squares.items()}


def _energy(problem: Problem, error: State) -> float:
    """nu a_h(e, e) on these cells, with Nitsche's terms if the conditions are weak."""
    total = 0.0
    for batch in problem.space.batches:
        flow = problem.local_flow(batch, error)
        form = LocalResidual(flow)
        form.momentum += problem.equations.viscosity * (flow.velocity @ flow.operators.viscous)
        if problem.equations.weak and flow.conditions is not None:
            flow.conditions.velocity[:] = 0
            WeakViscous().add_residual(flow, form)
        total += (form.momentum * flow.velocity).sum()
    return total


def _reconstruction_error(solution: Solution, exact: Exact) -> float:
    space, total = solution.space, 0.0
    for batch, points, basis in cell_samples(space, data_degree(space)):
        computed = basis.sample(solution.polynomials[batch.cells, 1:])
        squares = ((computed - exact.velocity(points).swapaxes(1, 2)) ** 2).sum(axis=1)
        total += space.cell_geometry.volumes[batch.cells] @ (squares * basis.weights).sum(axis=1)
    return total
