"""The condensed solve, the fluxes at a solution, and MUMPS's failures."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.api import load_case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.linear import plan
from hho_mpi.linear.linear_step import LinearStep
from hho_mpi.linear.mumps import Factorisation, SingularMatrix
from hho_mpi.mesh import geometry
from hho_mpi.runtime.petsc import load_petsc
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme import fluxes
from hho_mpi.simulation import Simulation
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.reconstructions import normal_derivative, stabilisation
from tests.flows import smooth_flow
from tests.scheme.problems import derivative, flatten, problem_on
from tests.shapes import EVERY_MESH, distorted, random_state, unit_mesh

PETSc = load_petsc()


def whole_mesh(dimension, shape):
    mesh = distorted(unit_mesh(dimension, shape))
    return WholeMesh(mesh, np.where(mesh.face_cells.min(axis=1) < 0, 0, -1))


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
    domain = distribute(whole_mesh(*mesh), MPI.COMM_SELF)
    problem = problem_on(domain.space(Degrees(2, 2 + more)), dirichlet=dirichlet)
    state = random_state(problem.space, 0)
    state.cells[:] *= 0.1
    state.faces[:] *= 0.1
    residual = problem.residual(state)
    with PetscScope() as scope:
        plans = [
            plan.predict(domain.statistics, problem.space.degrees, plan.Choice(coarse, **kind), 1)
        ]
        plans[0] = replace(plans[0], keeps=bool(more))
        step = LinearStep(
            Discretisation(domain, problem, False, None, np.empty((0, mesh[0])), None, None, None),
            plans,
            scope,
            Stopwatch(),
            np.inf,
            print,
        )
        update = step.solve(state, 0.7, residual, 0)

    change, mass = derivative(problem, state, update), problem.inertia()
    change.cells[:] += 0.7 * mass.cells * update.cells
    change.faces[:] += 0.7 * mass.faces * update.faces
    if dirichlet == "strong":
        assert abs(problem.conditions.project(update.faces)).max() < 1e-10
    assert abs(flatten(change) - flatten(residual)).max() < 1e-8 * abs(flatten(residual)).max()


@pytest.mark.parametrize(("dimension", "shape"), EVERY_MESH)
@pytest.mark.parametrize("method", ["paper", "enriched"])
def test_fluxes_are_continuous_and_balance_every_cell(monkeypatch, dimension, shape, method):
    monkeypatch.setattr("hho_mpi.simulation.read_mesh", lambda *_: whole_mesh(dimension, shape))
    settings = {
        "scheme": {"degree": 3 if dimension == 2 else 2, "method": method},
        "solver": {"tolerance": 1e-13},
    }
    case = load_case({**smooth_flow(dimension), **settings})
    simulation = Simulation(case, MPI.COMM_SELF, Stopwatch())
    state = simulation.solve(lambda _: False).snapshot.solution.state
    problem, space = simulation.target.problem, simulation.target.space
    every_flux = []
    for batch in space.batches:
        flow, element = problem.local_flow(batch, state), batch.element
        areas = element.areas[..., None]
        flux = np.concatenate([fluxes.mass_flux(flow), fluxes.momentum_flux(flow)], axis=2)
        every_flux.append(flux)
        sources = np.pad(problem.force[batch.cells, :, 0], ((0, 0), (1, 0)))
        balance = (areas * flux[..., 0]).sum(axis=1) - element.volumes[:, None] * sources
        assert abs(balance).max() < 1e-12

        velocity = batch.operators.relieved(flow.velocity)
        penalty = velocity @ stabilisation(element, batch.operators.velocity)
        slopes = velocity[:, None] @ normal_derivative(element, batch.operators).swapaxes(2, 3)
        defined = -case.flow.viscosity * (slopes + element.on_faces(penalty) / areas[..., None])
        assert abs(areas[..., None] * (fluxes.viscous_flux(flow) - defined)).max() < 1e-12
    jumps = space.sum_on_faces(every_flux, (1 + dimension, space.face_modes))
    jumps *= space.face_geometry.areas[:, None, None]
    assert abs(jumps[space.mesh.face_cells.min(axis=1) >= 0]).max() < 1e-12


def sparse(dense):
    rows, columns = np.nonzero((dense != 0) | np.eye(len(dense), dtype=bool))
    offsets = np.searchsorted(rows, np.arange(len(dense) + 1)).astype(PETSc.IntType)
    csr = (offsets, columns.astype(PETSc.IntType), dense[rows, columns])
    return PETSc.Mat().createAIJ(dense.shape, csr=csr, comm=MPI.COMM_SELF)


def test_a_singular_matrix_is_reported_in_words():
    with pytest.raises(SingularMatrix, match="singular"):
        Factorisation(sparse(np.ones((4, 4))), "", {}).factorise()


def test_too_small_a_workspace_is_enlarged():
    """A zero diagonal delays every pivot, which overflows the space that MUMPS planned."""
    size, generator = 1500, np.random.default_rng(0)
    dense = np.zeros((size, size))
    for shift in (1, -1, 30, -30):
        dense += np.diag(generator.uniform(1, 2, size - abs(shift)), shift)
    dense += np.roll(np.eye(size), 400, axis=1) * 1e3
    matrix = sparse(dense)
    settings = {"mat_mumps_icntl_14": 0, "mat_mumps_icntl_6": 0, "mat_mumps_icntl_8": 0}
    factors = Factorisation(matrix, "", settings)
    factors.factorise()
    assert factors.ksp.pc.getFactorMatrix().getMumpsIcntl(14) > 0
    solution, load = matrix.createVecs()
    load.array[:] = dense.sum(axis=1)
    factors.ksp.solve(load, solution)
    assert abs(solution.array_r - 1).max() < 1e-10
