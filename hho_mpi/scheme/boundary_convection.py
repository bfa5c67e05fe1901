"""The convective terms on boundary faces, which the skew form of t_h leaves out.

outflow:  1/2 int_F (u_F . n) u_F . v_F, with damping only where u_F . n > 0
weak:     1/2 int_F (u_F . n) g . v_F + int_F nu/h_F rho(Re_F(u_F)) P (u_F - g) . P v_F
"""

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.scheme.nitsche import mismatch


def add_residual(flow: LocalFlow, conditions: FaceConditions, residual: LocalResidual) -> None:
    element, on = flow.element, flow.samples
    residual.faces += element.face_moments(on.normal / 2 * _carried(flow, conditions))
    if _stabilised(flow):
        errors = element.face_basis.sample(mismatch(flow, conditions))
        residual.faces += conditions.project(element.face_moments(on.upwinding * errors))


def add_jacobian(flow: LocalFlow, conditions: FaceConditions, jacobian: LocalJacobian) -> None:
    element, basis, on = flow.element, flow.element.face_basis, flow.samples
    jacobian.face_face += on.normal / 2 * _leaving(flow, conditions)
    jacobian.face_normal += _carried(flow, conditions) / 2
    if _stabilised(flow):
        slopes = on.upwinding_slope * basis.sample(mismatch(flow, conditions))
        rows = slopes[:, :, :, None] * basis.values[:, :, None]
        block = rows.reshape(*rows.shape[:2], -1, rows.shape[4]) @ element.normal_modes.swapaxes(
            2, 3
        )
        block = block.reshape(*rows.shape[:4], -1)  # (cell, face, i, a, j * m)
        masses = basis.weighted_mass(element.areas[..., None, None] * on.upwinding)
        block += masses @ conditions.projectors().reshape(block.shape)
        own_face = jacobian.blocks.own_face
        own_face += conditions.project(block).reshape(own_face.shape)


def _stabilised(flow: LocalFlow) -> bool:
    return flow.equations.weak and flow.equations.scheme.stabilise_boundary


def _leaving(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, face, 1, point): where the outflow term acts."""
    blocked = conditions.damped[..., None, None] & (flow.samples.normal < 0)
    return conditions.open[..., None, None] & ~blocked


def _carried(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, face, component, point): u_F on outflows, and g elsewhere."""
    data = flow.element.face_basis.sample(conditions.velocity)
    return _leaving(flow, conditions) * flow.samples.face + data
