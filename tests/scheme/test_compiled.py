"""The compiled residual of a time step is that of the forms."""

import ctypes

import numpy as np
import pytest
from pytest import approx

from hho_mpi.kernels import library
from hho_mpi.kernels.build import built
from hho_mpi.scheme import compiled
from hho_mpi.scheme.compiled import CompiledStep
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.scheme.shear import CurvedSlip
from hho_mpi.scheme.stokes import Loads
from hho_mpi.space import element
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.space import Space
from tests.curved import curved_domain
from tests.scheme.problems import flatten, problem_on
from tests.shapes import distorted_space, random_state, space_on, unit_mesh


@pytest.mark.parametrize("variant", library.runnable_variants())
@pytest.mark.parametrize("stabilisation", compiled.UPWINDING)
def test_residuals_and_stresses_agree(monkeypatch, variant, stabilisation):
    monkeypatch.setattr(library, "library", lambda: ctypes.CDLL(str(built(variant))))
    monkeypatch.setattr(element, "cheapest_products", lambda basis, _: basis)
    spaces = [distorted_space(2, "voronoi", *degrees) for degrees in [(0, 0), (3, 0), (2, 2)]]
    spaces += [space_on(unit_mesh(3, "cartesian"), 1, 1)]
    curved = curved_domain(monkeypatch, (1, 2, 1), "simplex")  # whose own spaces are shared
    spaces += [Space(curved.mesh, curved.faces, curved.cells, Degrees(1, 2))]
    for space in spaces:
        problem, state = problem_on(space, stabilisation), random_state(space, 0)
        problem.derivative = TimeDerivative(7.0, random_state(space, 1))
        problem.constrain(state)
        assert all(CompiledStep.serves(problem.local_flow(b, state)) for b in space.batches)
        assert {type(term) for term in problem._compiled_terms} == {CompiledStep, Loads, CurvedSlip}
        ours = residual_and_stresses(problem, state)
        with monkeypatch.context() as patch:
            patch.setattr(CompiledStep, "serves", lambda _: False)
            forms = residual_and_stresses(problem, state)
        for first, second in zip(ours, forms, strict=True):
            assert first == approx(second, abs=1e-12 * abs(second).max())


def residual_and_stresses(problem, state):
    stresses = [problem.stress(problem.local_flow(b, state)).ravel() for b in problem.space.batches]
    return flatten(problem.residual(state)), np.concatenate(stresses)
