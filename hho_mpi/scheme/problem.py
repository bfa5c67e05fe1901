"""The discrete problem on a mesh, or on one rank's part: a list of terms, under constraints."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.kernels.cells import CellArrays
from hho_mpi.scheme import inertia, nitsche, shear  # noqa: F401 (they define terms)
from hho_mpi.scheme.compiled import CompiledStep
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Equations, Setting
from hho_mpi.scheme.term import Term
from hho_mpi.space.layout import State
from hho_mpi.space.space import Batch, Space


@dataclass
class Problem:
    """In an unsteady run, each step sets the `derivative`, and changes the data in place."""

    space: Space
    equations: Equations
    conditions: FaceConditions
    force: Floats  # (cell, axis, mode): pi_T^l f
    terms: list[Term]
    derivative: TimeDerivative | None = None

    @classmethod
    def of(cls, setting: Setting, conditions: FaceConditions, force: Floats) -> "Problem":
        """With every term that the case calls for."""
        terms = [term for kind in Term.kinds if (term := kind.of(setting)) is not None]
        return cls(setting.space, setting.equations, conditions, force, terms)

    def with_only(self, *kinds: type[Term]) -> "Problem":
        """It shares this one's data."""
        return replace(self, terms=[term for term in self.terms if type(term) in kinds])

    @cached_property
    def free(self) -> Booleans:
        """(face,): which faces have unknowns. A scalar has them on all."""
        return self.equations.weak | ~self.conditions.fixed | bool(self.space.layout.scalars)

    @cached_property
    def partly_free(self) -> Booleans:
        """(face,): the free faces on which some of the velocity is strongly constrained."""
        return self.free & self.conditions.constrained & (not self.equations.weak)

    def constrain(self, state: State) -> None:
        """Impose the strong conditions on a state, in place."""
        if not self.equations.weak:
            faces, velocity = np.flatnonzero(self.conditions.constrained), state.face_velocity
            conditions = self.conditions.take(faces)
            velocity[faces] -= conditions.project(velocity[faces] - conditions.velocity)

    def drop_constrained(self, loads: Floats) -> None:
        """Zero the strongly constrained directions of `loads` (face, component, mode), in place."""
        loads[~self.free] = 0
        if len(faces := np.flatnonzero(self.partly_free)):
            momentum = loads[:, self.space.layout.velocity]
            momentum[faces] -= self.conditions.take(faces).project(momentum[faces])

    def local_flow(self, batch: Batch, state: State) -> LocalFlow:
        has_terms = self._has_terms[batch.faces].any()
        hybrid, slopes, rate = batch.local_unknowns(state), None, 0.0
        if self.derivative is not None:
            rate = self.derivative.rate
            slopes = rate * hybrid + batch.local_unknowns(self.derivative.lag)
        conditions = self.conditions.take(batch.faces) if has_terms else None
        pressure, layout = state.pressure[batch.cells], self.space.layout
        return LocalFlow(self.equations, layout, batch, conditions, hybrid, pressure, slopes, rate)

    def residual(self, state: State) -> State:
        """These cells' share of the residual, but for the terms' links. It is zero in the strongly
        constrained directions."""
        space, result, on_faces = self.space, self.space.zeros(), []
        for batch in space.batches:
            flow = self.local_flow(batch, state)
            local = LocalResidual(flow)
            for term in self._quickest_terms(flow):
                term.add_residual(flow, local)
            result.pressure[batch.cells] = local.mass
            result.hybrid[batch.cells] = local.hybrid[..., : space.cell_modes]
            on_faces.append(batch.element.on_faces(local.hybrid))
        result.faces[:] = space.sum_on_faces(on_faces, result.faces.shape[1:])
        for term in self.terms:
            term.add_load(self, result)
        self.drop_constrained(result.faces)
        return result

    def jacobian(
        self, batch: Batch, state: State, shift: float = 0.0, pseudo_rate: float = 0.0
    ) -> CellArrays:
        """J + shift M + pseudo_rate D on the batch's cells, with the true mass M and the
        `pseudo_mass` D."""
        flow = self.local_flow(batch, state)
        jacobian = LocalJacobian(flow)
        for term in self.terms:
            term.add_jacobian(flow, jacobian)
            if shift + flow.rate:
                term.add_mass(flow, jacobian, shift + flow.rate)
        if pseudo_rate:
            jacobian.add_diagonal(slice(None), pseudo_rate * inertia.pseudo_mass(batch.element))
        return jacobian.arrays()

    def pseudo_mass(self) -> State:
        """These cells' share of the diagonal mass of pseudo-time. The pressure has none."""
        space, result, on_faces = self.space, self.space.zeros(), []
        for batch in space.batches:
            mass = inertia.pseudo_mass(batch.element)[:, None]
            result.hybrid[batch.cells] = mass[..., : space.cell_modes]
            on_faces.append(batch.element.on_faces(mass))
        result.faces[:] = space.sum_on_faces(on_faces, result.faces.shape[1:])
        return result

    def momentum_flux(self, flow: LocalFlow) -> Floats:
        """(cell, face, axis, face mode): it leaves each cell, balances the `momentum_source`
        there, and is continuous across faces."""
        return np.asarray(sum(term.flux(flow) for term in self.terms))

    def stress(self, flow: LocalFlow) -> Floats:
        """The momentum flux less what the mass flux carries: the discrete p n - nu du/dn."""
        return np.asarray(sum(term.stress(flow) for term in self._quickest_terms(flow)))

    def momentum_source(self, flow: LocalFlow) -> Floats:
        """(cell, axis): int_T f, and what the terms make or take."""
        force = flow.element.volumes[:, None] * self.force[flow.batch.cells, :, 0]
        return force + sum(term.source(flow) for term in self.terms)

    @cached_property
    def _has_terms(self) -> Booleans:
        """(face,): those whose condition adds a term."""
        conditions = self.conditions
        return conditions.open | conditions.sheared | (self.equations.weak & conditions.constrained)

    @cached_property
    def _compiled_terms(self) -> list[Term]:
        return CompiledStep.instead_of(self.terms)

    def _quickest_terms(self, flow: LocalFlow) -> list[Term]:
        return self._compiled_terms if CompiledStep.serves(flow) else self.terms
