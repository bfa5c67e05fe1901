"""Bringing a problem's data to a new time. Those without t are never projected again."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.expression import VectorExpression
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import BALANCED, Discretisation, closed_flux
from hho_mpi.distributed.inflows import unit_inflows
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.interpolation import (
    FaceProjection,
    cell_samples,
    data_degree,
    project_samples,
)
from hho_mpi.space.space import Space


class VaryingData:
    """It changes the discretisation's problem in place."""

    def __init__(self, case: Case, discretisation: Discretisation) -> None:
        self._case, self._discretisation = case, discretisation
        domain, space, boundaries = discretisation.domain, discretisation.space, case.boundaries
        has_rates = any(boundary.varying_rate for boundary in boundaries)
        self._inflows = unit_inflows(case, domain, space) if has_rates else {}
        self._faces = {
            index: np.flatnonzero(domain.face_boundaries == index)
            for index, boundary in enumerate(boundaries)
            if boundary.varying_rate or (boundary.value and boundary.value.varies_in_time)
        }
        with local_work(domain.comm):
            self._projections = {
                index: FaceProjection(space, faces)
                for index, faces in self._faces.items()
                if index not in self._inflows
            }
            force = case.flow.force
            self._force = _Force(space, force) if force and force.varies_in_time else None
        self._outer: Integers = np.flatnonzero(domain.face_boundaries >= 0)
        outward = outward_signs(domain.mesh, self._outer) * domain.faces.areas[self._outer]
        self._fluxes = outward[:, None, None] * space.mean_normals[self._outer]
        self._most_flux = 0.0
        self.imbalance = discretisation.imbalance  # the first that matters

    def impose(self, time: float) -> None:
        """Collective."""
        if not self._faces and self._force is None:
            return
        problem, case = self._discretisation.problem, self._case
        with local_work(self._discretisation.domain.comm):
            if self._force is not None:
                self._force.project(time, problem.force)
            for index, faces in self._faces.items():
                boundary = case.boundaries[index].at(time)
                if boundary.value is None:
                    problem.conditions.velocity[faces] = boundary.flow_rate * self._inflows[index]
                elif boundary.type == "outflow":
                    traction = self._projections[index](boundary.value)
                    problem.conditions.traction[faces] = traction / case.flow.density
                else:
                    problem.conditions.velocity[faces] = self._projections[index](boundary.value)
        if self._discretisation.closed and self._faces:
            self._balance(time)

    def _balance(self, time: float) -> None:
        """Data that pass through zero leave only round-off, so the net flux is judged only if it
        matters beside the largest flux so far."""
        domain, problem = self._discretisation.domain, self._discretisation.problem
        each = (self._fluxes * problem.conditions.velocity[self._outer]).sum(axis=(1, 2))
        net, gross = domain.comm.allreduce(np.array([each.sum(), abs(each).sum()]))
        problem.divergence = float(net / domain.statistics.volume)
        self._most_flux = max(self._most_flux, gross)
        if abs(net) > BALANCED * self._most_flux:
            when = replace(self._case, source=f"{self._case.source}, at t = {time:.6g}")
            _, imbalance = closed_flux(when, domain, problem.space, problem.conditions)
            self.imbalance = self.imbalance or imbalance


class _Force:
    def __init__(self, space: Space, force: VectorExpression) -> None:
        self._varying = {i: each for i, each in enumerate(force.components) if each.varies_in_time}
        needs_rule = any(each.varies_in_space for each in self._varying.values())
        self._samples = list(cell_samples(space, data_degree(space))) if needs_rule else []

    def project(self, time: float, force: Floats) -> None:
        for axis, component in self._varying.items():
            now = component.at(time)
            if not component.varies_in_space:
                force[:, axis, 0] = now(np.zeros(3))
                continue
            for batch, points, basis in self._samples:
                moments = project_samples(batch, basis, now(points)[:, None], force.shape[2])
                force[batch.cells, axis] = moments[:, 0]
