"""The convective terms in a cell: the skew form of t_T(u, u, v), and j_T(u; u, v).

t_T(w, u, v) = 1/2 int_T [G_T(w; u) . v_T - u_T . G_T(w; v)]
             = 1/2 int_T [(w_T . grad) u_T . v_T - u_T . (w_T . grad) v_T]
             + 1/2 sum_F int_F (w_F . n_TF) (u_F . v_T - u_T . v_F)
j_T(w; u, v) = sum_F int_F nu/h_F rho(Re_TF(w_F)) (u_F - u_T) . (v_F - v_T)
"""

from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.space.reconstructions import advection


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    element, on, velocity = flow.element, flow.samples, flow.cell_velocity
    along = advection(element, element.products.multiply_by(velocity))
    residual.cell += element.volumes[:, None, None] / 2 * velocity @ (along.swapaxes(1, 2) - along)

    damping = on.upwinding * (on.face - on.cell)
    residual.cell += element.cell_moments(on.normal / 2 * on.face - damping)
    residual.faces += element.face_moments(damping - on.normal / 2 * on.cell)


def set_jacobian(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """The terms on the faces. The advecting w_F acts through w_F . n_TF alone."""
    on = flow.samples
    carried, damping = on.normal / 2, on.upwinding_slope * (on.face - on.cell)
    jacobian.cell_cell[:] = jacobian.face_face[:] = on.upwinding
    jacobian.cell_face[:] = carried - on.upwinding
    jacobian.face_cell[:] = -carried - on.upwinding
    jacobian.cell_normal[:] = on.face / 2 - damping
    jacobian.face_normal[:] = damping - on.cell / 2
