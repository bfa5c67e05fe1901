"""What the scheme spends on the jumps between a cell and its faces, as two bilinear forms:

    s_T(S u, S z), its viscous stabilisation, and
    c_T(u, z) = sum_F int_F |w . n| / 2 (u_F - u_T) . (z_F - z_T), where w is the flow.

They vanish on what the scheme holds exactly.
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
    sampled: Floats | None  # (cell, face, component, point): v_F - v_T, if there is convection

    @classmethod
    def of(cls, flow: LocalFlow, velocity: Floats, polynomials: Floats) -> "Jumps":
        """`velocity` is (cell, component, unknown), and `polynomials` are r_T of it."""
        element, modes = flow.element, flow.element.cell_modes
        traces, on_faces, sampled = polynomials.copy(), element.on_faces(velocity), None
        traces[..., :modes] = flow.operators.projected(velocity)[..., :modes]
        projected = on_faces - traces[:, None] @ element.higher_trace.swapaxes(2, 3)
        if flow.equations.convective:
            sampled = element.face_basis.sample(on_faces)
            sampled -= element.sample_sides(velocity[..., :modes])
        return cls(projected, traces, sampled)


def viscous_product(flow: LocalFlow, first: Jumps, second: Jumps) -> Floats:
    """(cell,): s_T."""
    element = flow.element
    on_faces = np.einsum("cfim,cfim->cf", first.projected, second.projected)
    total = (element.areas * face_weights(element) * on_faces).sum(axis=1)
    if element.uneven is not None:
        on_walls = first.traces @ element.uneven.remainders[:, 0] * second.traces
        total += wall_weights(element) * on_walls.sum(axis=(1, 2))
    return total


def convective_product(flow: LocalFlow, first: Jumps, second: Jumps) -> Floats:
    """(cell,): c_T."""
    if first.sampled is None or second.sampled is None:
        return np.zeros(len(first.traces))
    weights = abs(flow.samples.normal) / 2 * flow.element.side_weights
    return np.einsum("cfp,cfip,cfip->c", weights[:, :, 0], first.sampled, second.sampled)
