"""What the boundary conditions come to on each face."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.expression import VectorExpression
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.scheme.setting import Setting
from hho_mpi.space.face_rules import fitted_shape_operators, shape_operators
from hho_mpi.space.interpolation import FaceProjection, face_samples, project_on_faces
from hho_mpi.space.space import Space


@dataclass(frozen=True)
class SlipMatrices:
    """Matrices (slip face, component * face mode, component * face mode)."""

    projectors: Floats  # on the velocities whose normal part has moments
    shear: Floats  # the mean of S u . v, where S is the surface gradient of the outward normal


@dataclass(frozen=True)
class FaceConditions:
    """What holds on each face: P (u_F - g) = 0, where P is I on a fixed face, 0 on a free one,
    and a projector on a slip face. Everything is zero on an interior one."""

    fixed: Booleans  # (...)
    slip_rows: Integers  # (...): in `slip`, or -1
    sheared: Booleans  # (...): a curved slip face
    velocity: Floats  # (..., component, face mode): pi_F^k g
    traction: Floats  # (..., component, face mode): nu du/dn - p n, where nothing is constrained
    open: Booleans  # (...): an outflow
    damped: Booleans  # (...): an outflow that damps backflow
    slip: SlipMatrices

    def take(self, faces: Integers) -> FaceConditions:
        arrays = {name: each for name, each in vars(self).items() if each is not self.slip}
        return replace(self, **{name: each[faces] for name, each in arrays.items()})

    @property
    def sliding(self) -> Booleans:
        return self.slip_rows >= 0

    @property
    def constrained(self) -> Booleans:
        return self.fixed | self.sliding

    def project(self, values: Floats) -> Floats:
        """P times (..., component, face mode, any more axes)."""
        more = values.ndim - self.fixed.ndim
        result = values * self.fixed.reshape(*self.fixed.shape, *[1] * more)
        if (sliding := self.sliding).any():
            projectors, chosen = self.slip.projectors[self.slip_rows[sliding]], values[sliding]
            result[sliding] = (projectors @ chosen.reshape(*projectors.shape[:2], -1)).reshape(
                chosen.shape
            )
        return result

    def projectors(self) -> Floats:
        """P as (..., component, face mode, component, face mode)."""
        side = self.velocity.shape[-2:]
        identity = np.eye(side[0] * side[1]).reshape(*side, *side)
        return self.project(np.broadcast_to(identity, (*self.fixed.shape, *identity.shape)))


class BoundaryFaces:
    """One boundary's faces on this rank, on which it imposes its condition, at any time."""

    def __init__(
        self,
        space: Space,
        conditions: FaceConditions,
        faces: Integers,
        density: float,
        unit_inflow: Floats | None,  # (face, component, face mode): for a flow rate of one
    ) -> None:
        self._space, self._conditions, self.faces = space, conditions, faces
        self._density, self._unit_inflow = density, unit_inflow
        self._kept_projection: FaceProjection | None = None

    def fix(self, velocity: VectorExpression | None) -> None:
        self._conditions.fixed[self.faces] = True
        self._conditions.velocity[self.faces] = self._project(velocity)

    def let_in(self, flow_rate: float) -> None:
        assert self._unit_inflow is not None
        self._conditions.fixed[self.faces] = True
        self._conditions.velocity[self.faces] = flow_rate * self._unit_inflow

    def open(self, traction: VectorExpression | None, damped: bool) -> None:
        self._conditions.open[self.faces] = True
        self._conditions.damped[self.faces] = damped
        self._conditions.traction[self.faces] = self._project(traction) / self._density

    def slide(self) -> None:
        """Only the moments of u_F . n vanish. On a curved face, a zero at every point would lock.

        With no shear stress, the tangential part of du/dn is S u.
        """
        space, conditions, degree = self._space, self._conditions, self._space.degrees.face_rule
        conditions.sheared[self.faces] = space.mesh.uneven_faces[self.faces]
        for chunk, rule in face_samples(space, self.faces, degree):
            faces, basis = self.faces[chunk], rule.basis(space.degrees.face)
            moments = basis.weighted_mass(rule.normals).swapaxes(1, 2)
            moments = moments.reshape(len(faces), space.face_modes, -1)
            rows, columns = conditions.slip_rows[faces], moments.swapaxes(1, 2)
            conditions.slip.projectors[rows] = columns @ np.linalg.solve(moments @ columns, moments)
            if space.mesh.uneven_faces[faces[0]]:
                if space.mesh.facets is None:
                    operators = shape_operators(space.mesh, faces, degree)
                else:
                    operators = fitted_shape_operators(rule, space.face_geometry.normals[faces])
                operators = outward_signs(space.mesh, faces)[:, None, None, None] * operators
                masses = basis.weighted_mass(operators.reshape(len(faces), space.dimension**2, -1))
                masses = masses.reshape(*operators.shape[:3], *masses.shape[2:]).swapaxes(2, 3)
                conditions.slip.shear[rows] = masses.reshape(len(faces), len(columns[0]), -1)

    def keep_rules(self) -> None:
        """For data that will be imposed many times."""
        self._kept_projection = FaceProjection(self._space, self.faces)

    def _project(self, data: VectorExpression | None) -> Floats | float:
        if data is None:
            return 0.0
        if self._kept_projection is not None:
            return self._kept_projection(data)
        return project_on_faces(self._space, data, self.faces)


def impose_conditions(
    setting: Setting, unit_inflows: Mapping[int, Floats]
) -> tuple[FaceConditions, list[BoundaryFaces]]:
    """`unit_inflows` holds the profile of each inflow, by its index in the case's boundaries."""
    space, boundaries, owners = setting.space, setting.case.boundaries, setting.face_boundaries
    count, dimension = space.mesh.face_count, space.dimension
    slips = [index for index, boundary in enumerate(boundaries) if boundary.slides]
    sliding, size = np.isin(owners, slips), dimension * space.face_modes
    conditions = FaceConditions(
        fixed=np.zeros(count, bool),
        slip_rows=np.where(sliding, sliding.cumsum() - 1, -1),
        sheared=np.zeros(count, bool),
        slip=SlipMatrices(*np.zeros((2, sliding.sum(), size, size))),
        velocity=np.zeros((count, dimension, space.face_modes)),
        traction=np.zeros((count, dimension, space.face_modes)),
        open=np.zeros(count, bool),
        damped=np.zeros(count, bool),
    )
    density, every = setting.case.flow.density, []
    for index, boundary in enumerate(boundaries):
        faces = np.flatnonzero(owners == index)
        every.append(BoundaryFaces(space, conditions, faces, density, unit_inflows.get(index)))
        boundary.impose(every[-1])
    return conditions, every
