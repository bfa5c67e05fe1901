"""A case's discrete problem on a distributed mesh, with the scales that make it dimensionless."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.drift import Anchor, free_directions
from hho_mpi.distributed.hydrostatics import Hydrostatic, Hydrostatics, potential_degree
from hho_mpi.distributed.inflows import unit_inflows
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.tolerances import NEGLIGIBLE
from hho_mpi.mesh.vectors import norm
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.conditions import FaceConditions, face_conditions
from hho_mpi.scheme.local import Equations
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.interpolation import project_on_cells
from hho_mpi.space.space import Space, State

NET_LIMIT = 0.01  # of a net flux or force, over the gross one; beyond it the data are at fault
BALANCED = 1e-4  # likewise: below it the net may be the quadrature's, and does no harm
GRAZING = 0.1  # of a speed along the boundary counts as gross flux: its direction has few digits
LARGEST = 1e50  # speed or Reynolds number


@dataclass(frozen=True, eq=False)
class Discretisation:
    domain: Domain
    problem: Problem
    closed: bool  # no outflow, so the pressure is free up to a constant
    imbalance: tuple[float, float] | None  # what enters and leaves a closed domain, if they differ
    drifts: Floats  # (direction, axis): no wall holds the mean velocity there, so it is set to zero
    net_force: Floats | None  # the mean force along those, if a notable one was taken away
    hydrostatics: Hydrostatics
    hydrostatic: Hydrostatic  # what the problem's data and its pressure leave out
    peak_speeds: tuple[float, float] | None = None  # the `speeds`, where a flow has shown them

    @property
    def space(self) -> Space:
        return self.problem.space

    @property
    def length(self) -> float:
        return self.domain.statistics.length

    @cached_property
    def speeds(self) -> tuple[float, float]:
        """The largest on the boundary, and that which the force and the tractions can drive."""
        if self.peak_speeds is not None:
            return self.peak_speeds
        problem, comm, viscosity = self.problem, self.domain.comm, self.problem.equations.viscosity

        def largest(values: Floats) -> float:
            return comm.allreduce(np.sqrt((values**2).sum(axis=(1, 2)).max(initial=0)), MPI.MAX)

        stress = largest(problem.force) * self.length + largest(problem.conditions.traction)
        driven = min(np.sqrt(stress), stress * self.length / viscosity)
        return float(largest(problem.conditions.velocity)), float(driven)

    @property
    def speed(self) -> float:
        return max(self.speeds) or self.problem.equations.viscosity / self.length

    @property
    def driven(self) -> bool:
        """Whether a force or a pressure moves the fluid more than any boundary does."""
        return self.speeds[1] > self.speeds[0]

    @property
    def reynolds(self) -> float:
        equations = self.problem.equations
        return self.speed * self.length / equations.viscosity if equations.convective else 0.0

    @cached_property
    def weights(self) -> State:
        """Factors (..., 1) that turn a residual into a vector whose norm has no units.

        That norm is the root mean square over the domain of the momentum residual over
        U^2 / L + nu U / (h L), and of the divergence over U / L.
        """
        mesh, statistics = self.domain.mesh, self.domain.statistics
        volumes, owners = self.domain.cells.volumes, mesh.cell_faces.rows
        surfaces = np.bincount(
            owners, self.domain.faces.areas[mesh.cell_faces.values], len(volumes)
        )
        sizes = 2 * mesh.dimension * volumes / surfaces
        equations = self.problem.equations
        mass = np.sqrt(volumes * statistics.volume) * self.speed / self.length
        momentum = mass * (self.speed * equations.convective + equations.viscosity / sizes)
        faces = np.bincount(mesh.cell_faces.values, momentum[owners], mesh.face_count).astype(float)
        self.domain.halo.add(faces)
        cells = np.stack([mass, *[momentum] * mesh.dimension], axis=1)
        return State(1 / cells[..., None], 1 / faces[:, None, None])

    @cached_property
    def anchor(self) -> Anchor | None:
        if not len(self.drifts):
            return None
        rate = self.problem.equations.viscosity * (1 + self.reynolds) / self.length**2
        return Anchor.of(self.domain, self.space, self.drifts, rate)

    def solution(self, state: State) -> Solution:
        return Solution(self.domain, self.space, state, hydrostatic=self.hydrostatic)

    def residual(self, state: State) -> State:
        with local_work(self.domain.comm):
            residual = self.problem.residual(state)
        self.domain.halo.add(residual.faces)
        if self.closed:
            self._spread_net_flux(residual)
        if (anchor := self.anchor) is not None:
            residual.faces[anchor.faces] += anchor.pull(state.faces[anchor.faces])
        return residual

    def norm(self, residual: State) -> float:
        """With the `weights`. Collective."""
        owned = self.domain.halo.owned
        parts = residual.cells * self.weights.cells, (residual.faces * self.weights.faces)[owned]
        return float(
            np.sqrt(self.domain.comm.allreduce(sum(np.vdot(each, each) for each in parts)))
        )

    def remove_mean_pressure(self, state: State) -> None:
        """Fix the pressure's constant, in place, if the boundary leaves it free."""
        if self.closed:
            integral = self.domain.comm.allreduce(self.domain.cells.volumes @ state.pressure[:, 0])
            state.pressure[:, 0] -= integral / self.domain.statistics.volume

    def _spread_net_flux(self, residual: State) -> None:
        """No velocity can undo a net flux into a closed domain, so every cell takes its share.

        It comes from the data, or from periodic sides that differ by their coordinates' rounding.
        """
        net = self.domain.comm.allreduce(residual.pressure[:, 0].sum())
        residual.pressure[:, 0] -= net / self.domain.statistics.volume * self.domain.cells.volumes


@np.errstate(over="ignore", invalid="ignore")
def discretise(
    case: Case, domain: Domain, space: Space, hydrostatic_degree: int | None = None
) -> Discretisation:
    """Project the case's data on the space, per unit mass. Collective.

    Only a steady flow needs something to hold its rigid motions.
    """
    flow, inflows = case.flow, unit_inflows(case, domain, space)
    with local_work(domain.comm):
        conditions = face_conditions(space, case.boundaries, domain.face_boundaries, inflows)
        conditions.traction[:] /= flow.density
        force = space.zeros().velocity
        if flow.force is not None:
            force = project_on_cells(space, flow.force, space.dimension)
    closed = not domain.comm.allreduce(conditions.open.any(), MPI.LOR)
    if hydrostatic_degree is None:
        hydrostatic_degree = potential_degree(flow.force, space)
    hydrostatics = Hydrostatics(
        domain, space, conditions.open, len(case.boundaries), hydrostatic_degree
    )
    hydrostatic = hydrostatics.remove(force, conditions.traction)
    drifts = np.empty((0, space.dimension))
    if case.time is None:
        drifts = free_directions(case, domain, space, conditions, closed)
    net_force = _remove_net_force(case, domain, drifts, force)
    equations = Equations(flow.viscosity, flow.equations == "navier-stokes", case.scheme)
    problem = Problem(space, equations, conditions, force)
    imbalance = closed_flux(case, domain, space, conditions) if closed else None
    discretisation = Discretisation(
        domain, problem, closed, imbalance, drifts, net_force, hydrostatics, hydrostatic
    )
    if not max(discretisation.speed, discretisation.reynolds) < LARGEST:
        raise InputError(
            f"{case.source}: the boundary data, the force and the viscosity give a speed of "
            f"{discretisation.speed:.3g} and a Reynolds number of {discretisation.reynolds:.3g}, "
            "which would overflow. Look for an extreme value among them."
        )
    return discretisation


def outward_normals(domain: Domain) -> Floats:
    """(face, axis): on boundary faces, the normal that leaves the domain."""
    signs = outward_signs(domain.mesh, np.arange(domain.mesh.face_count))
    return signs[:, None] * domain.faces.normals


def _remove_net_force(case: Case, domain: Domain, drifts: Floats, force: Floats) -> Floats | None:
    """Take from the `force`, in place, its mean along the `drifts`, and return that unless it is
    negligible. More than a small one is refused."""
    comm, volumes = domain.comm, domain.cells.volumes
    if not len(drifts):
        return None
    sizes = np.linalg.norm(force, axis=(1, 2))
    mean = drifts.T @ drifts @ comm.allreduce(volumes @ force[..., 0]) / domain.statistics.volume
    gross = comm.allreduce(volumes @ sizes) / domain.statistics.volume
    shown = mean * (abs(mean) > NEGLIGIBLE * gross)
    if norm(mean) > NET_LIMIT * gross:
        raise InputError(
            f"{case.source}: flow.force: it has a mean of {coordinates(shown)} that no wall "
            "resists, so the fluid would speed up for ever, and there is no steady flow. Add a "
            'boundary with type = "wall", subtract that mean, or follow the flow in [time].'
        )
    force[..., 0] -= mean
    return shown if norm(mean) > BALANCED * gross else None


def closed_flux(
    case: Case, domain: Domain, space: Space, conditions: FaceConditions
) -> tuple[float, float] | None:
    """What enters and what leaves a closed domain, unless the data's net flux is negligible. More
    than a small one is refused."""
    faces = np.flatnonzero(domain.face_boundaries >= 0)
    areas, data = domain.faces.areas[faces], conditions.velocity[faces]
    normal = np.einsum("fi,fim->fm", outward_normals(domain)[faces], data)
    normal[:, 0] = outward_signs(domain.mesh, faces) * (space.mean_normals[faces] * data).sum(
        axis=(1, 2)
    )
    each = np.bincount(domain.face_boundaries[faces], areas * normal[:, 0], len(case.boundaries))
    each = domain.comm.allreduce(each)
    speeds = np.maximum(np.linalg.norm(normal, axis=1), GRAZING * np.linalg.norm(data, axis=(1, 2)))
    net, gross = float(each.sum()), domain.comm.allreduce(areas @ speeds)
    if abs(net) > NET_LIMIT * gross:
        fluxes = ", ".join(
            f"{b.name} {flux:.6g}" for b, flux in zip(case.boundaries, each, strict=True)
        )
        raise InputError(
            f"{case.source}: boundary: the velocities give a net flux of {net:.6g} out of a closed "
            f"domain, which an incompressible flow cannot have (outward flux of each: {fluxes}). "
            'Balance them, or give one boundary type = "outflow".'
        )
    leaving = float(domain.comm.allreduce(areas @ np.maximum(normal[:, 0], 0)))
    return (leaving - net, leaving) if abs(net) > BALANCED * gross else None
