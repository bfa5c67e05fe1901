"""The convective terms in a cell: the skew form of t_T(u, u, v), and j_T(u; u, v).

t_T(w, u, v) = 1/2 int_T [G_T(w; u) . v_T - u_T . G_T(w; v)]
             = 1/2 int_T [(w_T . grad) u_T . v_T - u_T . (w_T . grad) v_T]
             + 1/2 sum_F int_F (w_F . n_TF) (u_F . v_T - u_T . v_F)
j_T(w; u, v) = sum_F int_F nu/h_F rho(Re_TF(w_F)) (u_F - u_T) . (v_F - v_T)
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.space.element import Element


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    element, on = flow.element, flow.samples
    residual.cell += (
        element.volumes[:, None, None] / 2 * _skew_advection(element, flow.cell_velocity)
    )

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


def _skew_advection(element: Element, velocity: Floats) -> Floats:
    """(cell, i, a): the mean of u_j d_j u_i phi_a - u_j u_i d_j phi_a."""
    count, dimension, modes = velocity.shape
    slopes = element.derivative[..., :modes]  # (cell, j, lower, mode)
    carried = np.zeros((count, dimension, 2 * dimension, modes))
    carried[:, :, :dimension, : slopes.shape[2]] = velocity[:, None] @ slopes.swapaxes(2, 3)
    carried[:, :, dimension:] = velocity[:, None]
    means = element.products.multiply(velocity, carried)
    by_parts = means[:, :, dimension:, : slopes.shape[2]] @ slopes
    return (means[:, :, :dimension] - by_parts).sum(axis=1)
