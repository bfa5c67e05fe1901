"""The time derivative, m_T(du/dt, v), with

    m_T(w, v) = int_T w_T . v_T + c h_T sum_F int_F pi_F^k (w_F - w_T) . pi_F^k (v_F - v_T)

and h_T = 2 d |T| / |dT|. The small mass on the jumps is consistent. Without it, the faces would
follow the kink of upwinding at once, and a Jacobian would soon be out of date.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Term
from hho_mpi.space.element import Element
from hho_mpi.space.layout import State
from hho_mpi.space.space import Space

JUMP_MASS = 0.02  # c


@dataclass(frozen=True)
class TimeDerivative:
    """du/dt = rate u + lag, where the lag comes from earlier steps."""

    rate: float
    lag: State


class Inertia(Term):
    """On every hybrid component. A steady problem has it too, for the sake of its mass."""

    @classmethod
    def of(cls, setting: Setting) -> Self:
        return cls()

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        if flow.slopes is not None:
            residual.hybrid += moments(flow.element, flow.slopes)

    def add_mass(self, flow: LocalFlow, jacobian: LocalJacobian, factor: float) -> None:
        identity = np.eye(flow.element.unknown_count)[None]
        jacobian.add_mass(moments(flow.element, factor * identity))

    def flux(self, flow: LocalFlow) -> Floats | float:
        """That of the mass on the jumps."""
        if flow.slopes is None:
            return 0.0
        return flow.flux_of(moments(flow.element, flow.slopes[:, flow.layout.velocity]))

    def source(self, flow: LocalFlow) -> Floats | float:
        if flow.slopes is None:
            return 0.0
        return -flow.element.volumes[:, None] * flow.slopes[:, flow.layout.velocity, 0]


def moments(element: Element, values: Floats) -> Floats:
    """(cell, row, unknown): m_T(w, v) for each v, from w in the same shape."""
    modes, on_cell = element.cell_modes, values[..., : element.cell_modes]
    trace = element.trace.reshape(len(element.volumes), -1, modes)
    on_faces = jump_masses(element) * (values[..., modes:] - on_cell @ trace.swapaxes(1, 2))
    return np.concatenate(
        [element.volumes[:, None, None] * on_cell - on_faces @ trace, on_faces], 2
    )


def pseudo_mass(element: Element) -> Floats:
    """(cell, unknown): the diagonal of int_T u_T . v_T + h_T sum_F int_F u_F . v_F. It is not
    consistent, which does no harm on the way to a steady flow."""
    volumes = element.volumes[:, None]
    shares = element.areas / element.areas.sum(axis=1, keepdims=True)
    faces = np.repeat(element.dimension * volumes * shares, element.face_modes, axis=1)
    return np.hstack([np.repeat(volumes, element.cell_modes, axis=1), faces])


def energy(space: Space, state: State) -> float:
    """m_h(u, u) / 2."""
    velocities = ((batch.element, batch.local_velocity(state)) for batch in space.batches)
    return sum(float(np.vdot(moments(element, u), u)) for element, u in velocities) / 2


def jump_masses(element: Element) -> Floats:
    """(cell, 1, face * face mode): c h_T |F|."""
    sizes = 2 * element.dimension * element.volumes / element.areas.sum(axis=1)
    return np.repeat(JUMP_MASS * sizes[:, None] * element.areas, element.face_modes, axis=1)[
        :, None
    ]
