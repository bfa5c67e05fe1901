"""The numerical fluxes at a solution."""

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.api import load_case
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.stokes import Viscous
from hho_mpi.simulation import Simulation
from hho_mpi.space.reconstructions import normal_derivative, stabilisation
from tests.flows import smooth_flow
from tests.shapes import EVERY_MESH, distorted, unit_mesh


def whole_mesh(dimension, shape):
    mesh = distorted(unit_mesh(dimension, shape))
    return WholeMesh(mesh, np.where(mesh.face_cells.min(axis=1) < 0, 0, -1))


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
        flux = np.concatenate([flow.mass_flux(), problem.momentum_flux(flow)], axis=2)
        every_flux.append(flux)
        sources = np.pad(problem.force[batch.cells, :, 0], ((0, 0), (1, 0)))
        balance = (areas * flux[..., 0]).sum(axis=1) - element.volumes[:, None] * sources
        assert abs(balance).max() < 1e-12

        velocity = batch.operators.projected(flow.velocity)
        penalty = velocity @ stabilisation(element, batch.operators.velocity)
        slopes = velocity[:, None] @ normal_derivative(element, batch.operators).swapaxes(2, 3)
        defined = -case.flow.viscosity * (slopes + element.on_faces(penalty) / areas[..., None])
        assert abs(areas[..., None] * (Viscous().flux(flow) - defined)).max() < 1e-12
    jumps = space.sum_on_faces(every_flux, (1 + dimension, space.face_modes))
    jumps *= space.face_geometry.areas[:, None, None]
    assert abs(jumps[space.mesh.face_cells.min(axis=1) >= 0]).max() < 1e-12
