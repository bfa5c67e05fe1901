"""The linear operator solves with the Jacobian, its shifts, its transpose and its borders."""

import pytest
from mpi4py import MPI

from hho_mpi.distributed.discretisation import discretise
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.linear import plan
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.mesh import geometry
from hho_mpi.space.degrees import Degrees
from tests.launch import mpirun
from tests.linear.operators import FLOWS, SOLVERS, check_transposes, discretised, operator
from tests.scheme.problems import case_with, dealt, derivative, every_boundary, flatten
from tests.shapes import distorted, random_state, unit_mesh


@pytest.mark.parametrize("mesh", [(2, "voronoi"), (3, "nonconvex")], ids=str)
@pytest.mark.parametrize("dirichlet", ["strong", "weak"])
@pytest.mark.parametrize("more", [0, 1])
@pytest.mark.parametrize(
    ("coarse", "kind"),
    [(2, {"direct": True}), (2, {}), (0, {}), (1, {"layers": True}), (0, {"iterated": True})],
    ids=str,
)
def test_the_condensed_solve_solves_the_linearised_problem(
    monkeypatch, mesh, dirichlet, more, coarse, kind
):
    monkeypatch.setattr(geometry, "THIN", 1.6)  # so that some of these cells count as thin
    whole, boundaries = distorted(unit_mesh(*mesh)), every_boundary(mesh[0])
    domain = distribute(WholeMesh(whole, dealt(whole, len(boundaries))), MPI.COMM_SELF)
    case = case_with(boundaries, "upwind", dirichlet)
    discretisation = discretise(case, domain, domain.space(Degrees(2, 2 + more)))
    problem, state = discretisation.problem, domain.space(Degrees(2, 2 + more)).zeros()
    state.add(0.1, random_state(problem.space, 0))
    residual = problem.residual(state)
    with operator(discretisation, plan.Choice(coarse, **kind), keeps=bool(more)) as linear:
        update = linear.solve_once(Linearisation.of(discretisation, state, 0.7), residual, 0)

    change = derivative(problem, state, update)
    change.add(0.7, problem.pseudo_mass().times(update))
    if dirichlet == "strong":
        assert abs(problem.conditions.project(update.faces)).max() < 1e-10
    assert abs(flatten(change) - flatten(residual)).max() < 1e-8 * abs(flatten(residual)).max()


@pytest.mark.parametrize("name", FLOWS)
@pytest.mark.parametrize("dirichlet", ["strong", "weak"])
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("degrees", [Degrees(2, 2), Degrees(2, 3)], ids=str)
def test_a_transposed_solve_is_the_adjoint_of_the_matrix(name, dirichlet, solver, degrees):
    check_transposes(discretised(name, dirichlet, degrees), SOLVERS[solver])


def test_it_is_on_three_ranks_too():
    done = mpirun(3, "-m", "mpi4py", "-m", "tests.linear.operators")
    assert done.returncode == 0, done.stderr
