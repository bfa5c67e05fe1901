"""What the scheme spends on the jumps between a cell and its faces, as a bilinear form:

e_T(u, z) = nu s_T(S u, S z) + sum_F int_F |w . n| / 2 (u_F - u_T) . (z_F - z_T),

where w is the flow. It vanishes on what the scheme holds exactly.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow
from hho_mpi.space.reconstructions import face_weights, wall_weights


@dataclass(frozen=True)
class Jumps:
    """Of one velocity on a batch."""

    projected: Floats  # (cell, face, component, face mode): what s_T weighs
    traces: Floats  # (cell, component, higher): r_T v - delta_T v
    sampled: Floats  # (cell, face, component, point): v_F - v_T

    @classmethod
    def of(cls, flow: LocalFlow, velocity: Floats) -> "Jumps":
        """`velocity` is (cell, component, unknown)."""
        element, modes = flow.element, flow.element.cell_modes
        traces = smoothed = flow.operators.projected(velocity)
        if element.degrees.higher > element.degrees.cell:
            traces = smoothed @ flow.operators.velocity.swapaxes(1, 2)
            traces[..., :modes] = smoothed[..., :modes]
        traces, on_faces = traces[..., : element.higher_trace.shape[3]], element.on_faces(velocity)
        projected = on_faces - traces[:, None] @ element.higher_trace.swapaxes(2, 3)
        sampled = element.face_basis.sample(on_faces) - element.sample_sides(velocity[..., :modes])
        return cls(projected, traces, sampled)


def viscous_product(flow: LocalFlow, first: Jumps, second: Jumps) -> Floats:
    """(cell,)."""
    element = flow.element
    on_faces = (first.projected * second.projected).sum(axis=(2, 3))
    total = (element.areas * face_weights(element) * on_faces).sum(axis=1)
    if element.uneven is not None:
        on_walls = first.traces @ element.uneven.remainders[:, 0] * second.traces
        total += wall_weights(element) * on_walls.sum(axis=(1, 2))
    return flow.equations.viscosity * total


def convective_product(flow: LocalFlow, first: Jumps, second: Jumps) -> Floats:
    """(cell,)."""
    weights = flow.equations.convective * abs(flow.samples.normal) / 2 * flow.element.side_weights
    return np.einsum("cfp,cfip,cfip->c", weights[:, :, 0], first.sampled, second.sampled)
