"""The error bar of each figure, from the jumps of the flow u and of the figure's adjoint z.

The error is the residual of u, weighed by the error of z, and the jumps stand for both. With the
forms of `jumps` and `gaps`, a cell adds about

    v_T(u, z) = nu (a s_T + 5 (k + 1) g_T)  by viscosity,  and  w_T(u, z) = 3 c_T  by convection,

where a = max(4, k + 2) in the paper's method and 8 / (k + 1) in the enriched one. The bar is

    |sum v_T| + |sum w_T| + sum (|v_T| + |w_T|) / 4 + (sum e_T(u, u) e_T(z, z))^(1/2) / 10,

with e = v + w. The first two terms are the error that adds up from cell to cell. The other two are
for when those cancel by luck, between cells or within one. What the solver left adds 2 |R(u) . z|.
"""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from hho_mpi.accuracy.gaps import Gaps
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
from hho_mpi.space.degrees import PAPER
from hho_mpi.space.layout import State
from hho_mpi.space.reconstructions import velocity_reconstruction

# Fitted to flows with known figures. At a high degree the paper's tau is weak, the other strong.
OF_PAPER, OF_ENRICHED, OF_GAPS, OF_CONVECTION = 4.0, 8.0, 5.0, 3.0
BETWEEN_CELLS, WITHIN_CELLS = 0.25, 0.1
UNSOLVED = 2.0  # R(u) . z is the solver's error to first order only
MOST_DIGITS = 6  # of an adjoint's solve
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
    domain, adjoints = problem.domain, _adjoints(case, problem, state, figures, linear)
    unsolved = _unsolved(problem, state, adjoints)
    forms = _forms(problem, state, [adjoint or problem.space.zeros() for adjoint in adjoints])
    bars = []
    for index, (figure, left) in enumerate(zip(figures, unsolved, strict=True), start=1):
        own, mixed = forms[:, 0], forms[:, 1, index]
        if figure.kind == "dissipation":  # it is quadratic in u, and has the error's own energy
            mixed = abs(mixed) + abs(own[:, 0]) / domain.statistics.volume
        sizes = abs(own.sum(axis=0))
        parts, total = _combined(domain.comm, mixed, np.sqrt(sizes[0] * sizes[index]))
        density = case.flow.density if figure.kind in WITH_DENSITY else 1.0
        bars.append(Bar(figure, density * parts, density * total, density * left))
    return bars


def _adjoints(
    case: Case, problem: Discretisation, state: State, figures: list[Figure], linear: LinearOperator
) -> list[State | None]:
    """What a solve leaves must be below the true jumps, which are smaller at a high degree and on
    the finer meshes of 2D. A run that refines pays for a wider bar, so it takes a digit more."""
    space, refines = problem.space, case.accuracy.tolerance is not None
    digits = 1 + space.degrees.face / 2 + (space.dimension == 2) + refines
    loads = [adjoint_load(case, problem, state, figure) for figure in figures]
    matrix = Linearisation(problem.problem, state, problem.links, transposed=True)
    return linear.solve_each(matrix, loads, 10 ** -min(digits, MOST_DIGITS))


def _unsolved(problem: Discretisation, state: State, adjoints: list[State | None]) -> list[float]:
    residual = problem.residual(state)
    return [
        np.inf if adjoint is None else UNSOLVED * abs(dot(problem.domain, residual, adjoint))
        for adjoint in adjoints
    ]


def _combined(comm: MPI.Comm, signed: Floats, bounds: Floats) -> tuple[Floats, float]:
    """The cells' parts and their sum, from v_T and w_T (2, cell), and from the `bounds` (cell,) on
    v_T + w_T by Cauchy and Schwarz. The bounds keep a cell's part from being small by luck."""
    sizes = abs(signed).sum(axis=0)
    shares = sizes + BETWEEN_CELLS * bounds
    viscous, convective, size, square, whole = comm.allreduce(
        np.array([*signed.sum(axis=1), sizes.sum(), bounds @ bounds, shares.sum()])
    )
    total = abs(viscous) + abs(convective) + BETWEEN_CELLS * size + WITHIN_CELLS * np.sqrt(square)
    return shares * (total / (whole or 1)), float(total)


def _forms(problem: Discretisation, state: State, adjoints: list[State]) -> Floats:
    """(2, 2, velocity, cell): v_T and w_T, of each velocity with itself and with the flow, which
    is the first. Collective."""
    space, states = problem.space, [state, *adjoints]
    forms, gaps = (
        np.zeros((2, 2, len(states), space.mesh.cell_count)),
        Gaps.empty(problem, len(states)),
    )
    with local_work(problem.domain.comm):
        for batch in space.batches:
            flow, operators = problem.problem.local_flow(batch, state), batch.operators
            reconstruction = velocity_reconstruction(batch.element, operators.gradient)
            for index, each in enumerate(states):
                velocity = batch.local_velocity(each)
                polynomials = operators.projected(velocity) @ reconstruction.swapaxes(1, 2)
                gaps.add(batch, index, velocity, polynomials)
                jumps = Jumps.of(flow, velocity, polynomials)
                if index == 0:
                    of_flow = jumps
                forms[:, :, index, batch.cells] = [
                    [product(flow, other, jumps) for other in (jumps, of_flow)]
                    for product in (viscous_product, convective_product)
                ]
    orders = space.degrees.face + 1
    weight = max(OF_PAPER, orders + 1) if space.degrees.method == PAPER else OF_ENRICHED / orders
    viscous = weight * forms[0] + OF_GAPS * orders * gaps.products()
    return np.stack([problem.problem.equations.viscosity * viscous, OF_CONVECTION * forms[1]])
