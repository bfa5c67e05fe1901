"""The convective terms in a cell: the skew form of t_T(u, u, v), and j_T(u; u, v).

t_T(w, u, v) = 1/2 int_T [(w_T . grad) u_T . v_T - u_T . (w_T . grad) v_T]
             + 1/2 sum_F int_F (w_F . n_TF) (u_F . v_T - u_T . v_F)
j_T(w; u, v) = sum_F int_F nu/h_F rho(Re_TF(w_F)) (u_F - u_T) . (v_F - v_T)
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    element, on = flow.element, flow.samples
    products = element.products.multiply_by(flow.cell_velocity)
    residual.cell += flow.cell_velocity @ _skew_transport(flow, products).swapaxes(1, 2)

    areas = element.areas[..., None, None]
    damping = on.upwinding * (on.face - on.cell)
    against_cell = areas * element.face_basis.project(on.normal / 2 * on.face - damping)
    residual.cell += (against_cell @ element.trace).sum(axis=1)
    residual.faces += areas * element.face_basis.project(damping - on.normal / 2 * on.cell)


def add_jacobian(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    _add_volume_jacobian(flow, jacobian)
    _add_transported_on_faces(flow, jacobian)
    _add_advecting_on_faces(flow, jacobian)


def _slopes(flow: LocalFlow) -> Floats:
    """(cell, axis, mode, mode): |T|/2 d/dx_j on P^k(T)."""
    element = flow.element
    return element.derivative[..., : element.cell_modes] * element.volumes[:, None, None, None] / 2


def _skew_transport(flow: LocalFlow, products: Floats) -> Floats:
    """(cell, a, b): 1/2 int_T phi_a w_T . grad phi_b, less its transpose.

    `products` (cell, j, a, b) is mean(w_j phi_a phi_b).
    """
    slopes, modes = _slopes(flow), flow.element.cell_modes
    stacked = products.reshape(len(products), -1, modes)
    transport = stacked.swapaxes(1, 2) @ slopes.reshape(len(slopes), -1, modes)
    return transport - transport.swapaxes(1, 2)


def _add_volume_jacobian(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """In w_j = phi_b, the derivative is 1/2 int_T (d_j u_i phi_a - u_i d_j phi_a) phi_b."""
    velocity, slopes = flow.cell_velocity, _slopes(flow).swapaxes(2, 3)
    count, dimension, modes = velocity.shape
    gradient = (velocity[:, None] @ slopes).reshape(count, -1, modes)  # (cell, j * i, mode)
    masses = flow.element.products.multiply_by(np.concatenate([velocity, gradient], axis=1))
    products = masses[:, :dimension]
    jacobian.scalar_cell_cell += _skew_transport(flow, products)
    shape = (count, dimension, dimension, modes, modes)
    against = (slopes.reshape(len(slopes), 1, -1, modes) @ products).reshape(shape)  # c, i, j
    jacobian.cell_cell += masses[:, dimension:].reshape(shape).transpose(0, 2, 3, 1, 4)
    jacobian.cell_cell -= against.swapaxes(2, 3)


def _add_transported_on_faces(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """The face terms' derivative in u, at fixed w."""
    element, on, trace = flow.element, flow.samples, flow.element.trace
    weights = element.areas[..., None, None] * np.concatenate([on.normal / 2, on.upwinding], axis=2)
    masses = element.face_basis.weighted_mass(weights)
    carried, damped = masses[:, :, 0] @ trace, masses[:, :, 1] @ trace
    stacked = trace.reshape(len(trace), -1, element.cell_modes)
    jacobian.scalar_cell_cell += stacked.swapaxes(1, 2) @ damped.reshape(-1, *stacked.shape[1:])
    jacobian.scalar_cell_face += (carried - damped).transpose(0, 3, 1, 2)
    jacobian.scalar_face_cell -= carried + damped
    jacobian.scalar_own_face += masses[:, :, 1]


def _add_advecting_on_faces(flow: LocalFlow, jacobian: LocalJacobian) -> None:
    """The face terms' derivative in w, which acts through w_F . n_TF alone."""
    element, on = flow.element, flow.samples
    damping = on.upwinding_slope * (on.face - on.cell)
    against_cell = element.face_basis.weighted_mass(on.face / 2 - damping)
    lifted = element.trace.swapaxes(2, 3)[:, :, None] @ against_cell  # (cell, face, i, a, n)
    lifted = lifted.transpose(0, 2, 3, 1, 4)
    area_vectors = element.areas[..., None] * element.normals
    jacobian.cell_face += lifted[..., None, :] * area_vectors[:, None, None, :, :, None]
    add_normal_sensitivity(flow, jacobian, damping - on.cell / 2)


def add_normal_sensitivity(flow: LocalFlow, jacobian: LocalJacobian, factor: Floats) -> None:
    """Add int_F (du_F . n_TF) f . v_F, with f sampled as (cell, face, component, point)."""
    element = flow.element
    area_vectors = element.areas[..., None] * element.normals
    masses = element.face_basis.weighted_mass(factor)
    jacobian.own_face += masses[..., None, :] * area_vectors[:, :, None, None, :, None]
