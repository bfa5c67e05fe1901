import ctypes
from itertools import product

import numpy as np
import pytest

from hho_mpi.kernels import cells, library
from hho_mpi.kernels.build import built
from hho_mpi.kernels.library import runnable_variants
from hho_mpi.scheme.term import Term
from hho_mpi.scheme.upwinding import RHO
from hho_mpi.space.degrees import Degrees
from tests.curved import curved_domain
from tests.scheme.problems import derivative, flatten, problem_on
from tests.shapes import distorted_space, random_state, space_on, unit_mesh

MODES = [("strong", "skew", True)]
MODES += product(["weak"], ["skew", "symmetric", "incomplete"], [True, False])


@pytest.mark.parametrize(
    "mesh",
    [
        (2, "voronoi", 3),
        (2, "nonconvex", 0),
        (3, "cartesian", 1),
        (2, "simplex", 1, 2),
        (3, "nonconvex", 0, 1),
    ],
    ids=str,
)
@pytest.mark.parametrize("stabilisation", RHO)
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_the_jacobian_agrees_with_central_differences(mesh, stabilisation, mode):
    check_jacobian(distorted_space(*mesh), stabilisation, mode)


@pytest.mark.parametrize("counts", [(2, 3), (1, 2, 1)], ids=str)
@pytest.mark.parametrize("degrees", [Degrees(2, 2), Degrees(1, 2)], ids=str)
@pytest.mark.parametrize("mode", MODES[:2], ids=str)
def test_it_does_on_curved_cells_too(monkeypatch, counts, degrees, mode):
    check_jacobian(curved_domain(monkeypatch, counts, "simplex").space(degrees), "upwind", mode)


@pytest.mark.parametrize("variant", runnable_variants())
@pytest.mark.parametrize("degrees", [(0, 0), (1, 1), (5, 0)], ids=str)
def test_it_does_on_every_kind_of_processor_and_for_translates(monkeypatch, variant, degrees):
    monkeypatch.setattr(library, "library", lambda: ctypes.CDLL(str(built(variant))))
    check_jacobian(space_on(unit_mesh(3, "cartesian"), *degrees), "upwind", MODES[0])
    check_jacobian(distorted_space(2, "voronoi", *degrees), "upwind", MODES[0])


class Thickening(Term):
    """More viscosity, by a different amount in each cell."""

    def add_residual(self, flow, residual):
        extra = flow.batch.cells[:, None, None] / 10
        residual.momentum += extra * flow.operators.viscous_moments(flow.velocity)

    def add_jacobian(self, flow, jacobian):
        jacobian.add_diffusion(flow.layout.velocity, flow.batch.cells / 10)


@pytest.mark.parametrize("degrees", [(1, 0), (1, 1)], ids=str)
def test_translates_may_have_different_coefficients(degrees):
    space = space_on(unit_mesh(3, "cartesian"), *degrees)
    assert any(len(batch.element.volumes) < len(batch.cells) for batch in space.batches)
    check_jacobian(space, "upwind", MODES[0], Thickening())


def check_jacobian(space, stabilisation, mode, *more_terms):
    """With r = J x, condensing must give back x in the cells, and r on the faces."""
    problem = problem_on(space, stabilisation, *mode)
    problem.terms += more_terms
    state, direction = random_state(space, 0), random_state(space, 1)
    direction.pressure[:, 0] = 0
    rate, mass = 100.0, problem.pseudo_mass()
    change = derivative(problem, state, direction)
    change.cells[:] += rate * mass.cells * direction.cells
    on_faces, (dimension, modes) = [], state.faces.shape[1:]
    for batch in space.batches:
        terms, residual = problem.jacobian(batch, state, 0, rate), change.cells[batch.cells]
        recovery = np.empty((terms.cells, terms.inner, terms.outer + 1))
        matrices, loads = cells.condense(terms, residual, recovery)
        known = direction.faces[batch.faces].reshape(terms.cells, -1)
        expected = direction.cells[batch.cells].reshape(terms.cells, -1)[:, 1:]
        kept = recovery[..., -1] - np.einsum("cif,cf->ci", recovery[..., :-1], known)
        assert np.linalg.norm(kept - expected) < 1e-7 * np.linalg.norm(expected)
        assert cells.recover(terms, residual, known) == pytest.approx(kept, abs=1e-9)
        moments = np.einsum("cfg,cg->cf", matrices, known) - loads
        on_faces.append(moments.reshape(*batch.faces.shape, dimension, modes))
    exact = space.sum_on_faces(on_faces, (dimension, modes)) - rate * mass.faces * direction.faces
    if mode[0] == "strong":
        exact -= problem.conditions.project(exact)
    assert np.linalg.norm(change.faces - exact) < 1e-8 * np.linalg.norm(flatten(change))
