"""The convective terms on boundary faces, which the skew form of t_h leaves out.

outflow:  1/2 int_F (u_F . n) u_F . v_F, with damping only where u_F . n > 0
weak:     1/2 int_F (u_F . n) g . v_F + int_F nu/h_F rho(Re_F(u_F)) P (u_F - g) . P v_F
"""

from typing import Self

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Term


class BoundaryConvection(Term):
    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        return cls() if setting.equations.convective else None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        if (conditions := flow.conditions) is None:
            return
        element, on = flow.element, flow.samples
        residual.faces += element.face_moments(on.normal / 2 * _carried(flow, conditions))
        if _stabilised(flow):
            errors = element.face_basis.sample(flow.mismatch(conditions))
            residual.faces += conditions.project(element.face_moments(on.upwinding * errors))

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        if (conditions := flow.conditions) is None:
            return
        jacobian.sides.face_face += flow.samples.normal / 2 * _leaving(flow, conditions)
        jacobian.sides.face_normal += _carried(flow, conditions) / 2
        if _stabilised(flow):
            own_face = jacobian.velocity_blocks().own_face
            own_face += _stabilisation_blocks(flow, conditions).reshape(own_face.shape)


def _stabilisation_blocks(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    """(cell, face, i, a, j * m): the derivative of the term in rho."""
    element, basis, on = flow.element, flow.element.face_basis, flow.samples
    slopes = on.upwinding_slope * basis.sample(flow.mismatch(conditions))
    rows = slopes[:, :, :, None] * basis.values[:, :, None]
    stacked = rows.reshape(*rows.shape[:2], -1, rows.shape[4])
    blocks = (stacked @ element.normal_modes.swapaxes(2, 3)).reshape(*rows.shape[:4], -1)
    masses = basis.weighted_mass(element.areas[..., None, None] * on.upwinding)
    blocks += masses @ conditions.projectors().reshape(blocks.shape)
    return conditions.project(blocks)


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
