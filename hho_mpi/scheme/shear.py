"""Zero shear stress on a curved slip wall: the Laplacian form gains -nu int_F S u_F . v_F."""

from typing import Self

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Term


class CurvedSlip(Term):
    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        return cls() if any(boundary.slides for boundary in setting.case.boundaries) else None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        if (conditions := flow.conditions) is not None and conditions.sheared.any():
            velocity = flow.face_velocity[conditions.sheared]
            moments = _matrices(flow, conditions) @ velocity.reshape(len(velocity), -1, 1)
            residual.faces[conditions.sheared] += moments.reshape(velocity.shape)

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        if (conditions := flow.conditions) is not None and conditions.sheared.any():
            own_face, matrices = jacobian.velocity_blocks().own_face, _matrices(flow, conditions)
            own_face[conditions.sheared] += matrices.reshape(-1, *own_face.shape[2:])


def _matrices(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    weights = -flow.equations.viscosity * flow.element.areas[conditions.sheared]
    return weights[:, None, None] * conditions.slip.shear[conditions.slip_rows[conditions.sheared]]
