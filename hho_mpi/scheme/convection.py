"""The convective terms in a cell: the skew form of t_T(u, u, v), and j_T(u; u, v).

t_T(w, u, v) = 1/2 int_T [G_T(w; u) . v_T - u_T . G_T(w; v)]
             = 1/2 int_T [(w_T . grad) u_T . v_T - u_T . (w_T . grad) v_T]
             + 1/2 sum_F int_F (w_F . n_TF) (u_F . v_T - u_T . v_F)
j_T(w; u, v) = sum_F int_F nu/h_F rho(Re_TF(w_F)) (u_F - u_T) . (v_F - v_T)
"""

from typing import Self

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Conservative
from hho_mpi.space.element import Element


class Convection(Conservative):
    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        return cls() if setting.equations.convective else None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        element, on = flow.element, flow.samples
        advection = _skew_advection(element, flow.cell_velocity)
        residual.cell += element.volumes[:, None, None] / 2 * advection

        damping = on.upwinding * (on.face - on.cell)
        residual.cell += element.cell_moments(on.normal / 2 * on.face - damping)
        residual.faces += element.face_moments(damping - on.normal / 2 * on.cell)

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        """On the faces, the advecting w_F acts through w_F . n_TF alone."""
        jacobian.add_advection()
        on, sides = flow.samples, jacobian.sides
        carried, damping = on.normal / 2, on.upwinding_slope * (on.face - on.cell)
        sides.cell_cell += on.upwinding
        sides.face_face += on.upwinding
        sides.cell_face += carried - on.upwinding
        sides.face_cell -= carried + on.upwinding
        sides.cell_normal += on.face / 2 - damping
        sides.face_normal += damping - on.cell / 2

    def flux(self, flow: LocalFlow) -> Floats:
        """pi_F^k [(u_F . n_TF) (u_F + u_T) / 2 - nu/h_F rho(Re_TF) (u_F - u_T)]."""
        on = flow.samples
        carried = (on.normal * on.face + flow.normal_velocity() * on.cell) / 2
        return flow.element.face_basis.project(carried - on.upwinding * (on.face - on.cell))

    def stress(self, flow: LocalFlow) -> Floats:
        carried = flow.normal_velocity() * flow.samples.face
        return self.flux(flow) - flow.element.face_basis.project(carried)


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
