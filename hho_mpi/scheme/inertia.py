"""The time derivative, m_T(du/dt, v), with

    m_T(w, v) = int_T w_T . v_T + c h_T sum_F int_F pi_F^k (w_F - w_T) . pi_F^k (v_F - v_T)

and h_T = 2 d |T| / |dT|. The small mass on the jumps is consistent. Without it, the faces would
follow the kink of upwinding at once, and a Jacobian would soon be out of date.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.element import Element
from hho_mpi.space.space import Space, State

JUMP_MASS = 0.02  # c


@dataclass(frozen=True)
class TimeDerivative:
    """du/dt = rate u + lag, where the lag comes from earlier steps."""

    rate: float
    lag: State


def moments(element: Element, values: Floats) -> Floats:
    """(cell, row, unknown): m_T(w, v) for each v, from w in the same shape."""
    modes, on_cell = element.cell_modes, values[..., : element.cell_modes]
    trace = element.trace.reshape(len(element.volumes), -1, modes)
    on_faces = jump_masses(element) * (values[..., modes:] - on_cell @ trace.swapaxes(1, 2))
    return np.concatenate(
        [element.volumes[:, None, None] * on_cell - on_faces @ trace, on_faces], 2
    )


def matrix(element: Element) -> Floats:
    """(cell, unknown, unknown): m_T."""
    return moments(element, np.eye(element.unknown_count)[None])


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
