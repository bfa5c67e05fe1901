"""Boundary conditions: each is a class that fills in its faces of one record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Boundary
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.space.face_rules import shape_operators
from hho_mpi.space.interpolation import face_samples, project_on_faces
from hho_mpi.space.space import Space


@dataclass(frozen=True)
class SlipTerms:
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
    slip: SlipTerms

    def take(self, faces: Integers) -> FaceConditions:
        names = [field.name for field in fields(self) if field.name != "slip"]
        return replace(self, **{name: getattr(self, name)[faces] for name in names})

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


@dataclass(frozen=True)
class Condition:
    keyword: ClassVar[str]  # its `type` in the case file
    space: Space
    boundary: Boundary
    faces: Integers
    unit_inflow: Floats | None  # (face, component, face mode): for a flow rate of one

    def impose(self, conditions: FaceConditions) -> None:
        raise NotImplementedError

    def value(self) -> Floats | float:
        if self.boundary.value is None:
            return 0.0
        return project_on_faces(self.space, self.boundary.value, self.faces)


class Velocity(Condition):
    """u = g."""

    keyword = "velocity"

    def impose(self, conditions: FaceConditions) -> None:
        conditions.fixed[self.faces] = True
        conditions.velocity[self.faces] = self.value()


class Inflow(Velocity):
    """u = -Q w n, where the profile w has a flow rate of one."""

    keyword = "inflow"

    def value(self) -> Floats:
        assert self.boundary.flow_rate is not None and self.unit_inflow is not None
        return self.boundary.flow_rate * self.unit_inflow


class Wall(Velocity):
    """u = 0."""

    keyword = "wall"


class Slip(Condition):
    """u . n = 0, and no shear stress: the tangential part of du/dn is S u.

    Only the moments of u_F . n vanish. On a curved face, a zero at every point would lock.
    """

    keyword = "slip"

    def impose(self, conditions: FaceConditions) -> None:
        space, degree = self.space, self.space.degrees.face_rule
        conditions.sheared[self.faces] = space.mesh.curved_faces[self.faces]
        for chunk, rule in face_samples(space, self.faces, degree):
            faces, basis = self.faces[chunk], rule.basis(space.degrees.face)
            moments = basis.weighted_mass(rule.normals).swapaxes(1, 2)
            moments = moments.reshape(len(faces), space.face_modes, -1)
            rows, columns = conditions.slip_rows[faces], moments.swapaxes(1, 2)
            conditions.slip.projectors[rows] = columns @ np.linalg.solve(moments @ columns, moments)
            if space.mesh.curved_faces[faces[0]]:
                signs = outward_signs(space.mesh, faces)[:, None, None, None]
                operators = signs * shape_operators(space.mesh, faces, degree)
                masses = basis.weighted_mass(operators.reshape(len(faces), space.dimension**2, -1))
                masses = masses.reshape(*operators.shape[:3], *masses.shape[2:]).swapaxes(2, 3)
                conditions.slip.shear[rows] = masses.reshape(len(faces), len(columns[0]), -1)


class Outflow(Condition):
    """nu du/dn - p n = value."""

    keyword = "outflow"

    def impose(self, conditions: FaceConditions) -> None:
        conditions.open[self.faces] = True
        conditions.damped[self.faces] = self.boundary.backflow
        conditions.traction[self.faces] = self.value()


class Periodic(Condition):
    """Its faces are interior ones, since twins share their unknowns."""

    keyword = "periodic"

    def impose(self, conditions: FaceConditions) -> None:
        pass


CONDITIONS = {kind.keyword: kind for kind in (Velocity, Inflow, Wall, Slip, Outflow, Periodic)}


def face_conditions(
    space: Space,
    boundaries: tuple[Boundary, ...],
    face_boundaries: Integers,
    unit_inflows: Mapping[int, Floats] | None = None,
) -> FaceConditions:
    """`face_boundaries` (face,) holds each face's index in `boundaries`, or -1, and
    `unit_inflows` the profile of each inflow by that index."""
    count, dimension = space.mesh.face_count, space.dimension
    slips = [index for index, boundary in enumerate(boundaries) if boundary.type == Slip.keyword]
    sliding, size = np.isin(face_boundaries, slips), dimension * space.face_modes
    conditions = FaceConditions(
        fixed=np.zeros(count, bool),
        slip_rows=np.where(sliding, sliding.cumsum() - 1, -1),
        sheared=np.zeros(count, bool),
        slip=SlipTerms(*np.zeros((2, sliding.sum(), size, size))),
        velocity=np.zeros((count, dimension, space.face_modes)),
        traction=np.zeros((count, dimension, space.face_modes)),
        open=np.zeros(count, bool),
        damped=np.zeros(count, bool),
    )
    for index, boundary in enumerate(boundaries):
        faces = np.flatnonzero(face_boundaries == index)
        unit_inflow = unit_inflows.get(index) if unit_inflows else None
        CONDITIONS[boundary.type](space, boundary, faces, unit_inflow).impose(conditions)
    return conditions
