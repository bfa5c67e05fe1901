"""The convective terms in a cell: the skew form of t_T(u, u, v), and j_T(u; u, v).

t_T(w, u, v) = 1/2 int_T [G_T(w; u) . v_T - u_T . G_T(w; v)]
             = 1/2 int_T [(w_T . grad) u_T . v_T - u_T . (w_T . grad) v_T]
             + 1/2 sum_F int_F (w_F . n_TF) (u_F . v_T - u_T . v_F)
j_T(w; u, v) = sum_F int_F nu/h_F rho(Re_TF(w_F)) (u_F - u_T) . (v_F - v_T)
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual
from hho_mpi.space.reconstructions import advection, directional_derivative


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    element, on, velocity = flow.element, flow.samples, flow.cell_velocity
    along = advection(element, element.products.multiply_by(velocity))
    residual.cell += element.volumes[:, None, None] / 2 * velocity @ (along.swapaxes(1, 2) - along)

    areas = element.areas[..., None, None]
    damping = on.upwinding * (on.face - on.cell)
    against_cell = areas * element.face_basis.project(on.normal / 2 * on.face - damping)
    residual.cell += (against_cell @ element.trace).sum(axis=1)
    residual.faces += areas * element.face_basis.project(damping - on.normal / 2 * on.cell)


def add_jacobian(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    products = flow.element.products.multiply_by(flow.cell_velocity)
    _add_skew_form(flow, jacobian, products)
    _add_stabilisation(flow, jacobian)
    _add_cell_sensitivity(flow, jacobian, products)
    _add_face_sensitivity(flow, jacobian)


def _add_skew_form(flow: LocalFlow, jacobian: LocalJacobian, products: Floats) -> None:
    """t_T(u, ., .)."""
    element = flow.element
    half = directional_derivative(element, products, flow.samples.normal)
    half *= element.volumes[:, None, None] / 2
    jacobian.scalar[:, : element.cell_modes] += half
    jacobian.scalar[:, :, : element.cell_modes] -= half.swapaxes(1, 2)


def _add_stabilisation(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """j_T(u; ., .)."""
    element = flow.element
    weights = element.areas[..., None, None] * flow.samples.upwinding
    masses = element.face_basis.weighted_mass(weights)[:, :, 0]
    mixed = masses @ element.trace
    traces = element.trace.reshape(len(element.trace), -1, element.cell_modes)
    jacobian.scalar_cell_cell += traces.swapaxes(1, 2) @ mixed.reshape(-1, *traces.shape[1:])
    jacobian.scalar_cell_face -= mixed.transpose(0, 3, 1, 2)
    jacobian.scalar_face_cell -= mixed
    jacobian.scalar_own_face += masses


def _add_cell_sensitivity(flow: LocalFlow, jacobian: LocalJacobian, products: Floats) -> None:
    """The derivative in w_T = phi_b e_j: 1/2 int_T (d_j u_i phi_a - u_i d_j phi_a) phi_b."""
    element = flow.element
    count, dimension, modes = flow.cell_velocity.shape
    halves = element.volumes[:, None, None, None] / 2
    slopes = halves * element.derivative[..., :modes].swapaxes(2, 3)
    gradient = (flow.cell_velocity[:, None] @ slopes).swapaxes(1, 2).reshape(count, -1, modes)
    blocks = element.products.multiply_by(gradient).reshape(count, dimension, -1, modes)
    blocks -= slopes.reshape(len(slopes), 1, -1, modes) @ products
    jacobian.cell_cell += blocks.reshape(count, dimension, dimension, modes, modes).swapaxes(2, 3)


def _add_face_sensitivity(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """The derivative in w_F, which acts through w_F . n_TF alone."""
    element, on = flow.element, flow.samples
    damping = on.upwinding_slope * (on.face - on.cell)
    against_cell = _normal_sensitivity(flow, on.face / 2 - damping)
    count, dimension, modes, faces = jacobian.cell_face.shape[:4]
    lifted = np.empty((count, dimension, modes, faces, against_cell.shape[-1]))
    traces = element.trace.swapaxes(2, 3)[:, :, None]
    np.matmul(traces, against_cell, out=lifted.transpose(0, 3, 1, 2, 4))
    jacobian.cell_face += lifted.reshape(jacobian.cell_face.shape)
    add_normal_sensitivity(flow, jacobian, damping - on.cell / 2)


def add_normal_sensitivity(flow: LocalFlow, jacobian: LocalJacobian, factor: Floats) -> None:
    """Add int_F (du_F . n_TF) f . v_F, with f sampled as (cell, face, component, point)."""
    jacobian.own_face += _normal_sensitivity(flow, factor).reshape(jacobian.own_face.shape)


def _normal_sensitivity(flow: LocalFlow, factor: Floats) -> Floats:
    """(cell, face, i, m, j * n): int_F f_i psi_m psi_n n_j."""
    element = flow.element
    masses = element.face_basis.weighted_mass(factor)
    identity = np.eye(element.face_modes)[:, None]
    normal_part = identity * element.area_vectors[:, :, None, :, None]
    normal_part = normal_part.reshape(*normal_part.shape[:3], -1)
    rows = masses.reshape(*masses.shape[:2], -1, element.face_modes)
    return (rows @ normal_part).reshape(*masses.shape[:4], -1)
