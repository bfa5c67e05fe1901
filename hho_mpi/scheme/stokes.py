"""The linear terms in a cell: nu a_T(u, v) - int_T p D_T v - int_T q D_T u.

The mass equation is taken as +b_h(u, q) = 0, so that its rows mirror the pressure's columns.
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.space.element import Element
from hho_mpi.space.reconstructions import divergence


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    gradient, volumes = flow.operators.gradient, flow.element.volumes[:, None]
    residual.momentum += flow.equations.viscosity * flow.operators.viscous_moments(flow.velocity)
    residual.momentum -= ((volumes * flow.pressure)[:, None, None] @ gradient)[:, :, 0]
    residual.mass -= volumes * divergence(flow.operators, flow.velocity)


def inertia(element: Element) -> Floats:
    """(cell, unknown): the diagonal mass, int_T u_T . v_T + h_T sum_F int_F u_F . v_F."""
    volumes = element.volumes[:, None]
    shares = element.areas / element.areas.sum(axis=1, keepdims=True)
    faces = np.repeat(element.dimension * volumes * shares, element.face_modes, axis=1)
    return np.hstack([np.repeat(volumes, element.cell_modes, axis=1), faces])
