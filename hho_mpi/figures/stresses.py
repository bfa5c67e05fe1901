"""The conservative force on each boundary, and stresses that integrate to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.conditions import Boundary
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.rims import Rims
from hho_mpi.figures.tractions import Samples, Tractions
from hho_mpi.mesh.vectors import dot
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.local import LocalFlow
from hho_mpi.scheme.stokes import Pressure
from hho_mpi.space.layout import State
from hho_mpi.space.space import Batch


@dataclass(frozen=True)
class Stresses:
    """True ones, with the density. The totals are on every rank."""

    domain: Domain
    samples: list[Samples]
    areas: Floats  # (boundary,)
    flow_rates: Floats  # (boundary,): outward
    forces: Floats  # (boundary, axis)

    def integrals(self, values: Callable[[Samples], Floats], fields: int) -> Floats:
        """(boundary, field): of `values` (patch, point, field) over each boundary. Collective."""
        totals = np.zeros((len(self.areas), fields))
        for each in self.samples:
            owners = self.domain.face_boundaries[each.patches.faces]
            np.add.at(totals, owners, each.integrals(values(each)))
        return self.domain.comm.allreduce(totals)


def boundary_stresses(
    boundaries: tuple[Boundary, ...], discretisation: Discretisation, solution: Solution
) -> Stresses:
    """Collective."""
    domain, count = solution.domain, len(boundaries)
    with local_work(domain.comm):
        rest, totals = _fluxes(discretisation, solution.state, count)
        samples = Tractions(boundaries, discretisation, solution, rest).samples()
    totals, viscosity = domain.comm.allreduce(totals), discretisation.problem.equations.viscosity
    forces = totals[:, 2:] - viscosity * Rims(domain).transposed_gradients(solution, boundaries)
    if solution.hydrostatic is not None:
        forces += solution.hydrostatic.forces
    stresses = Stresses(domain, samples, totals[:, 0], totals[:, 1], solution.density * forces)
    _level_outflows(boundaries, stresses)
    return stresses


def flux_totals(
    domain: Domain, batch: Batch, flow: LocalFlow, stress: Floats, count: int
) -> Floats:
    """(boundary, 2 + component): these cells' share of the area, the flow rate and the integral of
    the flux. A periodic boundary has the area of its first side and what enters by it, and the
    fluxes of its sides cancel."""
    boundary_indices, totals = (
        domain.face_boundaries[batch.faces],
        np.zeros((count, 2 + stress.shape[2])),
    )
    outer = boundary_indices >= 0
    means = np.concatenate([flow.mass_flux(), stress], axis=2)[outer, :, 0]
    areas = domain.faces.areas[batch.faces[outer], None]
    each, sides = np.hstack([areas, areas * means]), domain.periodic_sides[batch.faces[outer]]
    each[sides > 0] *= [1, -1] + [0] * domain.mesh.dimension
    np.add.at(totals, boundary_indices[outer], each * (sides >= 0)[:, None])
    return totals


def _fluxes(discretisation: Discretisation, state: State, count: int) -> tuple[Floats, Floats]:
    """v as (face, component, face mode), and this rank's `flux_totals`."""
    problem, domain = discretisation.problem, discretisation.domain
    rest, totals = np.zeros_like(state.face_velocity), np.zeros((count, 2 + domain.mesh.dimension))
    for batch in problem.space.batches:
        if (outer := domain.face_boundaries[batch.faces] >= 0).any():
            flow = problem.local_flow(batch, state)
            stress = problem.stress(flow)
            rest[batch.faces[outer]] = (stress - Pressure().flux(flow))[outer]
            totals += flux_totals(domain, batch, flow, stress, count)
    return rest, totals


def _level_outflows(boundaries: tuple[Boundary, ...], stresses: Stresses) -> None:
    """On an outflow t comes from the cells, but its integral is known better from the rim.

    Shifting it to that mean gives an outflow between walls exactly its set mean pressure.
    """
    forces = stresses.forces
    missing = forces - stresses.integrals(lambda each: each.traction, forces.shape[1])
    is_open = np.array([boundary.is_open for boundary in boundaries])
    means = missing * (is_open / np.where(stresses.areas > 0, stresses.areas, 1))[:, None]
    for samples in stresses.samples:
        shifts = means[stresses.domain.face_boundaries[samples.patches.faces], None]
        samples.traction[:] += shifts
        samples.pressure[:] -= dot(shifts, samples.normals)
