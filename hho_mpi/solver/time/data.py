"""Bringing a problem's data to a new time. Those without t are never projected again."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.changes import Changes, find_changes
from hho_mpi.case.expression import VectorExpression
from hho_mpi.case.model import Case
from hho_mpi.case.timeline import Time
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solvability import BALANCED, GivenFluxes
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.interpolation import (
    cell_samples,
    data_degree,
    data_rules,
    project_on_cells,
    project_samples,
)
from hho_mpi.space.space import Space

NOWHERE = np.empty((0, 3))  # at no point, the changes are those that all points share
MOST_SWITCHES, FRONT_SAMPLES = 16, 512  # of the force, at one point or another


class VaryingData:
    """It changes the discretisation's problem in place, and `hydrostatic` with it."""

    def __init__(self, case: Case, discretisation: Discretisation) -> None:
        self._case, self._discretisation = case, discretisation
        domain, space, boundaries = discretisation.domain, discretisation.space, case.boundaries
        force, conditions = case.flow.force, discretisation.problem.conditions
        self._force_varies = bool(force and force.varies_in_time)
        self._loads_vary = self._force_varies or any(
            boundary.is_open and boundary.varies_in_time for boundary in boundaries
        )
        # The hydrostatic pressure is taken out of all the loads together, so all are renewed.
        self._faces = {
            index: discretisation.boundary_faces[index]
            for index, boundary in enumerate(boundaries)
            if boundary.varies_in_time or (self._loads_vary and boundary.is_open)
        }
        with local_work(domain.comm):
            for index, faces in self._faces.items():
                if boundaries[index].value is not None:
                    faces.keep_rules()
            self._force = _Force(space, force) if force and self._loads_vary else None
        self.vary, self.hydrostatic = bool(self._faces or self._force), discretisation.hydrostatic
        varying = np.isin(domain.face_boundaries, list(self._faces))
        is_open = conditions.open
        self._given, self._open = np.flatnonzero(varying & ~is_open), np.flatnonzero(is_open)
        self._widths = domain.faces.areas[self._open, None, None] ** (1 / (space.dimension - 1))
        self._fluxes = GivenFluxes(discretisation.bodies, discretisation.problem)
        self._most_flux = np.zeros(domain.body_count)
        self._imbalance = discretisation.amendments.imbalance  # the first that matters

    def described(self, discretisation: Discretisation) -> Discretisation:
        """With what has been done to the data by now."""
        amendments = replace(discretisation.amendments, imbalance=self._imbalance)
        return replace(discretisation, amendments=amendments, hydrostatic=self.hydrostatic)

    def changes(self, time: Time) -> Changes:
        """Of any datum, at any point where it is read. Collective."""
        space, comm = self._discretisation.space, self._discretisation.domain.comm
        found = []
        with local_work(comm):
            for index, faces in self._faces.items():
                boundary = self._case.boundaries[index]
                has_points = boundary.value is not None and len(faces.faces) > 0
                points = _face_points(space, faces.faces) if has_points else NOWHERE
                found += [find_changes(datum, points, time) for datum in boundary.data]
            in_cells = Changes()
            if self._force is not None:
                found.append(self._force.changes(NOWHERE, time))
                in_cells = self._force.changes(self._force.points(), time)
        in_cells = _without_fronts(Changes.union(comm.allgather(in_cells)))
        return Changes.union([*comm.allgather(Changes.union(found)), in_cells])

    def speeds(self, time: float, duration: float) -> Floats:
        """The data that vary, in one row. Forces and tractions count by the speed that they give a
        cell in this `duration`, or before viscosity has crossed the domain. Collective."""
        self.project(time)
        problem, length = self._discretisation.problem, self._discretisation.scales.length
        duration = min(duration, length**2 / problem.equations.viscosity)
        parts = [
            problem.conditions.velocity[self._given],
            problem.conditions.traction[self._open] * (duration / self._widths),
            problem.force * duration if self._force_varies else np.empty(0),
        ]
        return np.concatenate([part.ravel() for part in parts])

    def impose(self, time: float) -> None:
        """Project the data, and check their net flux. Collective."""
        self.project(time)
        if self._discretisation.bodies.closed.any() and self._faces:
            self._balance(time)

    def project(self, time: float) -> None:
        """Collective."""
        if not self.vary:
            return
        problem, case = self._discretisation.problem, self._case
        with local_work(self._discretisation.domain.comm):
            if self._force is not None:
                problem.force[:] = self._force.at(time)
            for index, faces in self._faces.items():
                case.boundaries[index].at(time).impose(faces)
        if self._loads_vary:
            hydrostatics = self._discretisation.hydrostatics
            self.hydrostatic = hydrostatics.remove(problem.force, problem.conditions.traction)

    def _balance(self, time: float) -> None:
        """Data that pass through zero leave only round-off, so the net flux is judged only if it
        matters beside the largest flux so far."""
        net, gross = self._fluxes.net_and_gross()
        self._most_flux = np.maximum(self._most_flux, gross)
        if (abs(net) > BALANCED * self._most_flux).any():
            when = replace(self._case, source=f"{self._case.source}, at t = {time:.6g}")
            imbalance = self._fluxes.imbalance(when, self._most_flux)
            self._imbalance = self._imbalance or imbalance


def _face_points(space: Space, faces: Integers) -> Floats:
    rules = data_rules(space, faces)
    return np.concatenate([rule.points.reshape(-1, space.dimension) for _, rule, _ in rules])


def _without_fronts(changes: Changes) -> Changes:
    """A front in the force switches at each point that it passes, and yet moves smoothly."""
    if len(changes.switches) <= MOST_SWITCHES:
        return changes
    some = changes.switches[:: len(changes.switches) // FRONT_SAMPLES + 1]
    return replace(changes, samples=np.union1d(changes.samples, some), switches=np.empty(0))


class _Force:
    """All of it, with the part that the pressure balances."""

    def __init__(self, space: Space, force: VectorExpression) -> None:
        self._varying = {i: each for i, each in enumerate(force.components) if each.varies_in_time}
        self._moments = project_on_cells(space, force, space.dimension)
        needs_rule = any(each.varies_in_space for each in self._varying.values())
        self._samples = list(cell_samples(space, data_degree(space))) if needs_rule else []

    def points(self) -> Floats:
        batches = [points.reshape(-1, points.shape[2]) for _, points, _ in self._samples]
        return np.concatenate(batches) if batches else NOWHERE

    def changes(self, points: Floats, time: Time) -> Changes:
        return Changes.union(find_changes(each, points, time) for each in self._varying.values())

    def at(self, time: float) -> Floats:
        force = self._moments
        for axis, component in self._varying.items():
            now = component.at(time)
            if not component.varies_in_space:
                force[:, axis, 0], force[:, axis, 1:] = now(np.zeros(3)), 0
                continue
            for batch, points, basis in self._samples:
                moments = project_samples(batch, basis, now(points)[:, None], force.shape[2])
                force[batch.cells, axis] = moments[:, 0]
        return force
