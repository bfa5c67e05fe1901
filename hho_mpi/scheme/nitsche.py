"""The linear terms of weak boundary conditions, from a_h and b_h.

With e = P (u_F - g), where P projects on the constrained directions, each face adds
    nu int_F [-P grad r_T u n . v_F + s e . grad r_T v n + eta tau_TF e . v_F]
    + int_F [p (P v_F) . n + q e . n].
"""

from typing import Self

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Conservative, Term
from hho_mpi.space.reconstructions import face_weights, normal_derivative

ADJOINT_SIGN = {"skew": 1.0, "symmetric": -1.0, "incomplete": 0.0}  # s


class WeakViscous(Conservative):
    """The first line."""

    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        return cls() if setting.equations.weak else None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        if (conditions := flow.conditions) is None:
            return
        element, error = flow.element, flow.mismatch(conditions)
        velocity = flow.operators.projected(flow.velocity)
        slopes = velocity[:, None] @ normal_derivative(element, flow.operators).swapaxes(2, 3)
        penalty = flow.equations.scheme.penalty * face_weights(element)[..., None, None]
        weights = flow.equations.viscosity * element.areas[..., None, None]
        residual.faces += weights * (penalty * error - conditions.project(slopes))
        residual.momentum += _adjoint_moments(flow, conditions)

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        if (conditions := flow.conditions) is None:
            return
        element, scheme = flow.element, flow.equations.scheme
        areas = element.areas[..., None, None, None, None]
        weights = flow.equations.viscosity * areas * conditions.projectors()
        slopes = normal_derivative(element, flow.operators)
        consistency = _on_projected(flow, weights @ slopes[:, :, None, None])
        on_cell = consistency[..., : element.cell_modes]
        on_faces = consistency[..., element.cell_modes :]
        on_faces = on_faces.reshape(*on_faces.shape[:5], element.face_count, -1).swapaxes(4, 5)
        sign, blocks = ADJOINT_SIGN[scheme.nitsche], jacobian.velocity_blocks()
        blocks.face_cell -= on_cell
        blocks.cell_face += sign * on_cell.transpose(0, 4, 5, 1, 2, 3)
        blocks.face_face += sign * on_faces.transpose(0, 4, 5, 6, 1, 2, 3) - on_faces
        penalty = scheme.penalty * face_weights(element)
        blocks.own_face += weights * penalty[..., None, None, None, None]

    def flux(self, flow: LocalFlow) -> Floats | float:
        """Of the one part that reaches into the cell."""
        if flow.conditions is None:
            return 0.0
        return flow.flux_of(_adjoint_moments(flow, flow.conditions))


class WeakPressure(Term):
    """The second line."""

    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        return cls() if setting.equations.weak else None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        if (conditions := flow.conditions) is not None:
            coupling = _coupling(flow, conditions)
            residual.faces += np.einsum("ca,cafim->cfim", flow.pressure, coupling)
            residual.mass += np.einsum("cafim,cfim->ca", coupling, flow.mismatch(conditions))

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        if (conditions := flow.conditions) is not None:
            coupling, blocks = _coupling(flow, conditions)[:, 1:], jacobian.velocity_blocks()
            blocks.pressure_face += coupling
            blocks.face_pressure += np.moveaxis(coupling, 1, 4)


def _adjoint_moments(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, component, unknown): nu s sum_F int_F e . grad r_T v n."""
    weight = flow.equations.viscosity * ADJOINT_SIGN[flow.equations.scheme.nitsche]
    error = flow.element.areas[..., None, None] * flow.mismatch(conditions)
    slopes = normal_derivative(flow.element, flow.operators)
    return weight * _on_projected(flow, (error @ slopes).sum(axis=1))


def _on_projected(flow: LocalFlow, forms: Floats) -> Floats:
    return forms if flow.operators.projection is None else flow.operators.projection.compose(forms)


def _coupling(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, mode, face, component, face mode): int_F q (P v_F) . n."""
    element = flow.element
    lifting = flow.operators.gradient[..., element.cell_modes :]
    lifting = element.volumes[:, None, None, None] * lifting
    lifting = lifting.reshape(*lifting.shape[:3], element.face_count, -1).transpose(0, 3, 1, 4, 2)
    lifting = np.broadcast_to(lifting, (len(flow.velocity), *lifting.shape[1:]))
    return np.moveaxis(conditions.project(lifting), 4, 1)
