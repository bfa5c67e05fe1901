"""The discrete problem on a mesh, or on one rank's part: the sum of the forms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.kernels.cells import Terms
from hho_mpi.scheme import (
    boundary_convection,
    compiled,
    convection,
    inertia,
    nitsche,
    shear,
    stokes,
)
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.scheme.local import Equations, LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.space.space import Batch, Space, State


@dataclass
class Problem:
    """In an unsteady run, each step sets the `derivative`, and changes the data in place."""

    space: Space
    equations: Equations
    conditions: FaceConditions
    force: Floats  # (cell, component, mode): pi_T^l f
    divergence: float = 0.0  # spreads the net flux of the projected data over a closed domain
    derivative: TimeDerivative | None = None

    @cached_property
    def free(self) -> Booleans:
        """(face,): which faces have unknowns."""
        return self.equations.weak | ~self.conditions.fixed

    @cached_property
    def sliding(self) -> Booleans:
        """(face,): the free faces on which some direction is strongly constrained."""
        return self.conditions.sliding & (not self.equations.weak)

    @cached_property
    def _has_terms(self) -> Booleans:
        """(face,): which faces add boundary terms."""
        conditions = self.conditions
        return conditions.open | conditions.sheared | (self.equations.weak & conditions.constrained)

    def constrain(self, state: State) -> None:
        """Impose the strong conditions on a state, in place."""
        if not self.equations.weak:
            faces = np.flatnonzero(self.conditions.constrained)
            conditions = self.conditions.take(faces)
            state.faces[faces] -= conditions.project(state.faces[faces] - conditions.velocity)

    def local_flow(self, batch: Batch, state: State) -> LocalFlow:
        has_terms = self._has_terms[batch.faces].any()
        velocity, derivative = batch.local_velocity(state), self.derivative
        return LocalFlow(
            self.equations,
            batch.element,
            batch.operators,
            self.conditions.take(batch.faces) if has_terms else None,
            velocity,
            state.pressure[batch.cells],
            derivative and derivative.rate * velocity + batch.local_velocity(derivative.lag),
        )

    def residual(self, state: State) -> State:
        """These cells' share of the residual, zero in the strongly constrained directions."""
        space, result, on_faces = self.space, self.space.zeros(), []
        for batch in space.batches:
            local = _local_residual(self.local_flow(batch, state))
            result.pressure[batch.cells] = local.mass
            result.velocity[batch.cells] = local.cell
            on_faces.append(local.faces)
        volumes, areas = space.cell_geometry.volumes, space.face_geometry.areas
        result.pressure[:, 0] += self.divergence * volumes
        result.velocity[:] -= volumes[:, None, None] * self.force
        result.faces[:] = space.sum_on_faces(on_faces, result.faces.shape[1:])
        result.faces[:] -= areas[:, None, None] * self.conditions.traction
        result.faces[~self.free] = 0
        self.keep_tangents(result.faces)
        return result

    def keep_tangents(self, loads: Floats) -> None:
        """Drop the strongly constrained directions from the slip faces' `loads`, in place."""
        if len(sliding := np.flatnonzero(self.sliding)):
            loads[sliding] -= self.conditions.take(sliding).project(loads[sliding])

    def inertia(self) -> State:
        """These cells' share of the diagonal pseudo-time mass, which the pressure has none of."""
        space, result, on_faces = self.space, self.space.zeros(), []
        for batch in space.batches:
            mass = stokes.inertia(batch.element)[:, None]
            result.velocity[batch.cells] = mass[..., : space.cell_modes]
            on_faces.append(batch.element.on_faces(mass))
        result.faces[:] = space.sum_on_faces(on_faces, result.faces.shape[1:])
        return result

    def jacobian(self, batch: Batch, state: State, rate: float) -> Terms:
        """Of the batch's cells, with a pseudo-time step of 1 / rate."""
        flow = self.local_flow(batch, state)
        if self.derivative is not None:  # the mass has the shape of the viscous form
            mass = self.derivative.rate / self.equations.viscosity * inertia.matrix(batch.element)
            operators = replace(flow.operators, viscous=flow.operators.viscous + mass)
            flow = replace(flow, operators=operators)
        jacobian = LocalJacobian(flow, rate * stokes.inertia(batch.element))
        if self.equations.convective:
            convection.set_jacobian(flow, jacobian)
        if flow.conditions is not None and self.equations.weak:
            nitsche.add_jacobian(flow, flow.conditions, jacobian)
        if flow.conditions is not None and self.equations.convective:
            boundary_convection.add_jacobian(flow, flow.conditions, jacobian)
        if flow.conditions is not None and flow.conditions.sheared.any():
            shear.add_jacobian(flow, flow.conditions, jacobian)
        return jacobian.terms()


def _local_residual(flow: LocalFlow) -> LocalResidual:
    residual = LocalResidual(flow)
    if compiled.serves(flow):
        compiled.add_residual(flow, residual)
    else:
        _add_forms(flow, residual)
    if flow.conditions is not None and flow.conditions.sheared.any():
        shear.add_residual(flow, flow.conditions, residual)
    return residual


def _add_forms(flow: LocalFlow, residual: LocalResidual) -> None:
    stokes.add_residual(flow, residual)
    if flow.acceleration is not None:
        residual.momentum += inertia.moments(flow.element, flow.acceleration)
    if flow.equations.convective:
        convection.add_residual(flow, residual)
    if flow.conditions is not None and flow.equations.weak:
        nitsche.add_residual(flow, flow.conditions, residual)
    if flow.conditions is not None and flow.equations.convective:
        boundary_convection.add_residual(flow, flow.conditions, residual)
