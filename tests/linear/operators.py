"""Linear operators of every kind of problem, and the identities that they must satisfy.

As a program, it checks the transposes on all its ranks.
"""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from mpi4py import MPI

from hho_mpi.api import load_case
from hho_mpi.distributed import domain as domains
from hho_mpi.distributed.border import Border, dot
from hho_mpi.distributed.discretisation import discretise
from hho_mpi.linear import plan
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.space.degrees import Degrees
from tests import curved, periodic
from tests.scheme.problems import derivative

LID, WALLS = {"type": "velocity", "value": ["y", 0]}, {"on": "rest", "type": "wall"}
SLIP, OUTFLOW = {"type": "slip"}, {"type": "outflow"}
FLOWS = {
    "curved slip": ({"xmin": SLIP, "ymin": LID, "ymax": OUTFLOW, "walls": WALLS}, True),
    "closed": ({"ymax": LID, "xmin": SLIP, "walls": WALLS}, False),
    "periodic": ({**periodic.periodic("x"), "ymax": LID, "walls": WALLS}, False),
    "drifting": ({**periodic.periodic("x"), "sides": {"on": "rest", **SLIP}}, False),
}
SOLVERS = {"direct": plan.Choice(2, direct=True), "multilevel": plan.Choice(0)}


def discretised(name, dirichlet, degrees):
    boundary, is_curved = FLOWS[name]
    scheme = {"dirichlet": dirichlet, "penalty": 3}
    mesh = {"cells": [3, 4], "shape": "simplex"}
    case = load_case(
        {"mesh": mesh, "flow": {"viscosity": 0.3}, "scheme": scheme, "boundary": boundary}
    )
    usual = domains.load_with_nodes
    if is_curved:
        domains.load_with_nodes = lambda *_: curved.sector([3, 4], "simplex", order=3)
    try:
        domain = domains.distribute(domains.read_mesh(case, MPI.COMM_WORLD), MPI.COMM_WORLD)
    finally:
        domains.load_with_nodes = usual
    return discretise(case, domain, domain.space(degrees))


@contextmanager
def operator(discretisation, choice, keeps=True):
    domain = discretisation.domain
    chosen = plan.predict(domain.statistics, discretisation.space.layout, choice, domain.comm.size)
    with PetscScope() as scope:
        plans = [replace(chosen, keeps=keeps)]
        yield LinearOperator(discretisation, plans, scope, Stopwatch(), np.inf, print)


def random_unknowns(discretisation, seed, size=1.0):
    """In the constrained space."""
    state = discretisation.space.zeros()
    generator = np.random.default_rng([seed, discretisation.domain.comm.rank])
    for array in (state.cells, state.faces):
        array[:] = size * generator.standard_normal(array.shape)
    discretisation.domain.halo.fill(state.faces)
    discretisation.problem.drop_constrained(state.faces)
    discretisation.bodies.remove_mean_pressure(state)
    return state


def times_matrix(discretisation, state, shift, vector):
    """(J + shift M) x by differences, since a time step's residual has that derivative."""
    lag = discretisation.space.zeros()
    stepping = replace(discretisation.problem, derivative=TimeDerivative(shift, lag))
    return derivative(discretisation.with_problem(stepping), state, vector)


def check_transposes(discretisation, choice):
    """With y from A^T y = c, (A x, y) = (x, c) for any x. A has a shift and a border."""
    domain, shift = discretisation.domain, 0.7
    state = random_unknowns(discretisation, 0, 0.1)
    x, c, *vectors = (random_unknowns(discretisation, seed) for seed in range(1, 7))
    for column in vectors[:2]:
        discretisation.bodies.spread_net_flux(column.pressure[:, 0])
    border = Border(vectors[:2], vectors[2:], np.array([[0.0, 2.0], [-1.0, 3.0]]))
    x_border, c_border = np.array([0.4, -0.9]), np.array([1.3, 0.2])
    b = times_matrix(discretisation, state, shift, x)
    for amount, column in zip(x_border, border.columns, strict=True):
        b.add(amount, column)
    b_border = border.gauge(domain, x) + border.corner @ x_border

    matrix = Linearisation(discretisation.problem, state, border, shift)
    with operator(discretisation, choice) as linear:
        linear.set(matrix)
        error = linear.solve(b, border_load=b_border)
        error.add(-1, x)
        assert dot(domain, error, error) < 1e-12 * dot(domain, x, x)
        np.testing.assert_allclose(linear.border_unknowns, x_border, rtol=1e-6)

        linear.set(replace(matrix, transposed=True))
        y = linear.solve(c, border_load=c_border)
        left = dot(domain, b, y) + b_border @ linear.border_unknowns
        right = dot(domain, x, c) + x_border @ c_border
        assert abs(left - right) < 1e-8 * np.sqrt(dot(domain, b, b) * dot(domain, y, y))

        linear.set(matrix)
        wrong = linear.solve(c, border_load=c_border)
        assert abs(dot(domain, b, wrong) + b_border @ linear.border_unknowns - right) > 1e-2


if __name__ == "__main__":
    for name in FLOWS:
        for choice in SOLVERS.values():
            for dirichlet in ("strong", "weak"):
                check_transposes(discretised(name, dirichlet, Degrees(2, 3)), choice)
