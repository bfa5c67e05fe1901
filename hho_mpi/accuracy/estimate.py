"""The error bar of each figure, from the jumps of the flow u and of the figure's adjoint z.

A cell's part in it is sqrt(e_T(u, u) e_T(z, z)). What the solver left adds |R(u) . z|.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.accuracy.jumps import Jumps, convective_product, viscous_product
from hho_mpi.accuracy.sensitivities import adjoint_load
from hho_mpi.arrays import Floats
from hho_mpi.case.accuracy import Figure
from hho_mpi.case.model import Case
from hho_mpi.distributed.border import dot
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.local import LocalFlow
from hho_mpi.space.layout import State

TOLERANCE = 1e-3  # of an adjoint's solve
WITH_DENSITY = ("force", "moment", "mean_pressure", "pressure")


@dataclass(frozen=True)
class Bar:
    """In the figure's own units. It is infinite if the adjoint could not be found."""

    figure: Figure
    parts: Floats  # (cell,): this rank's, of the discretisation's error
    discretisation: float
    solver: float


def estimate(
    case: Case, problem: Discretisation, state: State, figures: list[Figure], linear: LinearOperator
) -> list[Bar]:
    """`linear` may hold the factors of the last Newton step. Collective."""
    domain, residual = problem.domain, problem.residual(state)
    loads = [adjoint_load(case, problem, state, figure) for figure in figures]
    matrix = Linearisation(problem.problem, state, problem.links, transposed=True)
    adjoints = linear.solve_each(matrix, loads, TOLERANCE)
    with local_work(domain.comm):
        every = _parts(problem, state, [adjoint or problem.space.zeros() for adjoint in adjoints])
    bars = []
    for figure, adjoint, parts in zip(figures, adjoints, every, strict=True):
        density = case.flow.density if figure.kind in WITH_DENSITY else 1.0
        left = np.inf if adjoint is None else abs(dot(domain, residual, adjoint))
        total = float(domain.comm.allreduce(parts.sum()))
        bars.append(Bar(figure, density * parts, density * total, density * left))
    return bars


def _parts(problem: Discretisation, state: State, adjoints: list[State]) -> Floats:
    """(figure, cell)."""
    parts = np.zeros((len(adjoints), problem.space.mesh.cell_count))
    for batch in problem.space.batches:
        flow = problem.problem.local_flow(batch, state)

        def size(jumps: Jumps, flow: LocalFlow = flow) -> Floats:
            energy = viscous_product(flow, jumps, jumps) + convective_product(flow, jumps, jumps)
            return np.sqrt(abs(energy))

        of_flow = size(Jumps.of(flow, flow.velocity))
        for row, adjoint in zip(parts, adjoints, strict=True):
            row[batch.cells] = of_flow * size(Jumps.of(flow, batch.local_velocity(adjoint)))
    return parts
