"""The linear terms of weak boundary conditions, from a_h and b_h.

With e = P (u_F - g), where P projects on the constrained directions, each face adds
    nu int_F [-P grad r_T u n . v_F + s e . grad r_T v n + eta tau_TF e . v_F]
    + int_F [p (P v_F) . n + q e . n].
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.space.reconstructions import face_weights, normal_derivative

ADJOINT_SIGN = {"skew": 1.0, "symmetric": -1.0, "incomplete": 0.0}  # s


def mismatch(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, face, component, face mode): e."""
    return conditions.project(flow.face_velocity - conditions.velocity)


def adjoint_term(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, component, unknown): nu s sum_F int_F e . grad r_T v n."""
    weight = flow.equations.viscosity * ADJOINT_SIGN[flow.equations.scheme.nitsche]
    error = flow.element.areas[..., None, None] * mismatch(flow, conditions)
    slopes = normal_derivative(flow.element, flow.operators)
    return weight * _on_relieved(flow, (error @ slopes).sum(axis=1))


def add_viscous_residual(
    flow: LocalFlow, conditions: FaceConditions, residual: LocalResidual
) -> None:
    element = flow.element
    velocity = flow.operators.relieved(flow.velocity)
    slopes = velocity[:, None] @ normal_derivative(element, flow.operators).swapaxes(2, 3)
    penalty = flow.equations.scheme.penalty * face_weights(element)[..., None, None]
    weights = flow.equations.viscosity * element.areas[..., None, None]
    residual.faces += weights * (penalty * mismatch(flow, conditions) - conditions.project(slopes))
    residual.momentum += adjoint_term(flow, conditions)


def add_residual(flow: LocalFlow, conditions: FaceConditions, residual: LocalResidual) -> None:
    add_viscous_residual(flow, conditions, residual)
    coupling = _coupling(flow, conditions)
    residual.faces += np.einsum("ca,cafim->cfim", flow.pressure, coupling)
    residual.mass += np.einsum("cafim,cfim->ca", coupling, mismatch(flow, conditions))


def add_jacobian(flow: LocalFlow, conditions: FaceConditions, jacobian: LocalJacobian) -> None:
    element, scheme = flow.element, flow.equations.scheme
    areas = element.areas[..., None, None, None, None]
    weights = flow.equations.viscosity * areas * conditions.projectors()
    slopes = normal_derivative(element, flow.operators)
    consistency = _on_relieved(flow, weights @ slopes[:, :, None, None])
    on_cell = consistency[..., : element.cell_modes]
    on_faces = consistency[..., element.cell_modes :]
    on_faces = on_faces.reshape(*on_faces.shape[:5], element.face_count, -1).swapaxes(4, 5)
    sign, blocks = ADJOINT_SIGN[scheme.nitsche], jacobian.blocks
    blocks.face_cell -= on_cell
    blocks.cell_face += sign * on_cell.transpose(0, 4, 5, 1, 2, 3)
    blocks.face_face += sign * on_faces.transpose(0, 4, 5, 6, 1, 2, 3) - on_faces
    blocks.own_face += (
        weights * (scheme.penalty * face_weights(element))[..., None, None, None, None]
    )
    coupling = _coupling(flow, conditions)[:, 1:]
    blocks.pressure_face += coupling
    blocks.face_pressure += np.moveaxis(coupling, 1, 4)


def _on_relieved(flow: LocalFlow, forms: Floats) -> Floats:
    return forms if flow.operators.relief is None else flow.operators.relief.compose(forms)


def _coupling(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, mode, face, component, face mode): int_F q (P v_F) . n."""
    element = flow.element
    lifting = flow.operators.gradient[..., element.cell_modes :]
    lifting = element.volumes[:, None, None, None] * lifting
    lifting = lifting.reshape(*lifting.shape[:3], element.face_count, -1).transpose(0, 3, 1, 4, 2)
    lifting = np.broadcast_to(lifting, (len(flow.velocity), *lifting.shape[1:]))
    return np.moveaxis(conditions.project(lifting), 4, 1)
