"""A case's discrete problem on a distributed mesh, and its whole residual."""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.case.model import Case
from hho_mpi.distributed.bodies import Bodies
from hho_mpi.distributed.border import Border, dot
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.drift import Anchor, free_directions
from hho_mpi.distributed.hydrostatics import Hydrostatic, Hydrostatics, potential_degree
from hho_mpi.distributed.inflows import unit_inflows
from hho_mpi.distributed.scales import Scales
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.solvability import (
    Amendments,
    GivenFluxes,
    refuse_overflow,
    remove_net_force,
)
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.conditions import BoundaryFaces, impose_conditions
from hho_mpi.scheme.problem import Problem
from hho_mpi.scheme.setting import Setting
from hho_mpi.space.interpolation import project_on_cells
from hho_mpi.space.layout import State
from hho_mpi.space.space import Space


@dataclass(frozen=True, eq=False)
class Discretisation:
    """Its methods are collective, but for `solution`. Its attributes never are."""

    domain: Domain
    problem: Problem
    boundary_faces: list[BoundaryFaces]  # through which the problem's conditions can be renewed
    bodies: Bodies
    hydrostatics: Hydrostatics
    hydrostatic: Hydrostatic  # what the problem's data and its pressure leave out
    amendments: Amendments
    scales: Scales
    weights: State  # of the residual's norm
    anchor: Anchor | None
    links: Border | None  # of the problem's terms

    @property
    def space(self) -> Space:
        return self.problem.space

    def with_speeds(self, moving: float, driven: float) -> "Discretisation":
        """Those of its flow, in place of its data's."""
        scales = replace(self.scales, moving_speed=moving, driven_speed=driven)
        weights = scales.residual_weights(self.domain, self.space.layout)
        anchor = Anchor.of(self.domain, self.space, self.amendments.drifts, scales)
        return replace(self, scales=scales, weights=weights, anchor=anchor)

    def with_problem(self, problem: Problem) -> "Discretisation":
        """One with the same constraints, but other terms or data."""
        return replace(self, problem=problem, links=Border.of_links(self.domain, problem))

    def solution(self, state: State) -> Solution:
        return Solution(self.domain, self.space, state, hydrostatic=self.hydrostatic)

    def residual(self, state: State) -> State:
        with local_work(self.domain.comm):
            residual = self.problem.residual(state)
        self.domain.halo.add(residual.faces)
        if (links := self.links) is not None:
            for amount, column in zip(links.gauge(self.domain, state), links.columns, strict=True):
                residual.add(amount, column)
        if (anchor := self.anchor) is not None:
            residual.faces[anchor.faces] += anchor.pull(state.faces[anchor.faces])
        self.bodies.spread_net_flux(residual.pressure[:, 0])
        return residual

    def norm(self, residual: State) -> float:
        """It has no units."""
        weighted = residual.times(self.weights)
        return float(np.sqrt(dot(self.domain, weighted, weighted)))


@np.errstate(over="ignore", invalid="ignore")
def discretise(
    case: Case, domain: Domain, space: Space, hydrostatic_degree: int | None = None
) -> Discretisation:
    """Project the case's data on the space, per unit mass. Collective.

    Only a steady flow needs something to hold its rigid motions.
    """
    setting, inflows = (
        Setting(case, space, domain.face_boundaries),
        unit_inflows(case, domain, space),
    )
    with local_work(domain.comm):
        conditions, boundary_faces = impose_conditions(setting, inflows)
        force = np.zeros((space.mesh.cell_count, space.dimension, space.cell_modes))
        if case.flow.force is not None:
            force = project_on_cells(space, case.flow.force, space.dimension)
        problem = Problem.of(setting, conditions, force)
    bodies = Bodies.of(domain, conditions.open)

    if hydrostatic_degree is None:
        hydrostatic_degree = potential_degree(case.flow.force, space)
    count = len(case.boundaries)
    hydrostatics = Hydrostatics(bodies, space, conditions.open, count, hydrostatic_degree)
    hydrostatic = hydrostatics.remove(force, conditions.traction)

    drifts = np.empty((0, space.dimension))
    if case.time is None:
        drifts = free_directions(case, bodies, problem)
    net_force = remove_net_force(case, domain, drifts, force)
    imbalance = GivenFluxes(bodies, problem).imbalance(case)
    scales = Scales.of_data(domain, problem)
    refuse_overflow(case, scales)
    return Discretisation(
        domain=domain,
        problem=problem,
        boundary_faces=boundary_faces,
        bodies=bodies,
        hydrostatics=hydrostatics,
        hydrostatic=hydrostatic,
        amendments=Amendments(imbalance, drifts, net_force),
        scales=scales,
        weights=scales.residual_weights(domain, space.layout),
        anchor=Anchor.of(domain, space, drifts, scales),
        links=Border.of_links(domain, problem),
    )
