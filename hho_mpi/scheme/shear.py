"""Zero shear stress on a curved slip wall: the Laplacian form gains -nu int_F S u_F . v_F."""

from hho_mpi.arrays import Floats
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.local import LocalFlow, LocalJacobian, LocalResidual


def add_residual(flow: LocalFlow, conditions: FaceConditions, residual: LocalResidual) -> None:
    velocity = flow.face_velocity[conditions.sheared]
    moments = _matrices(flow, conditions) @ velocity.reshape(len(velocity), -1, 1)
    residual.faces[conditions.sheared] += moments.reshape(velocity.shape)


def add_jacobian(flow: LocalFlow, conditions: FaceConditions, jacobian: LocalJacobian) -> None:
    own_face = jacobian.blocks.own_face
    own_face[conditions.sheared] += _matrices(flow, conditions).reshape(-1, *own_face.shape[2:])


def _matrices(flow: LocalFlow, conditions: FaceConditions) -> Floats:
    weights = -flow.equations.viscosity * flow.element.areas[conditions.sheared]
    return weights[:, None, None] * conditions.slip.shear[conditions.slip_rows[conditions.sheared]]
