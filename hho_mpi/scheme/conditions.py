"""Boundary conditions: each is a class that fills in its faces of one record."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Boundary
from hho_mpi.space.interpolation import project_on_faces
from hho_mpi.space.space import Space


@dataclass(frozen=True)
class FaceConditions:
    """What holds on each face. Everything is zero on an interior one."""

    constrained: Floats  # (..., component, component): the projector P in P (u_F - g) = 0
    velocity: Floats  # (..., component, face mode): pi_F^k g
    traction: Floats  # (..., component, face mode): nu du/dn - p n, where nothing is constrained
    open: Booleans  # (...): an outflow
    damped: Booleans  # (...): an outflow that damps backflow

    def take(self, faces: Integers) -> FaceConditions:
        return FaceConditions(*(getattr(self, field.name)[faces] for field in fields(self)))

    @property
    def constraint_count(self) -> Integers:
        return np.rint(np.einsum("...ii", self.constrained)).astype(int)


@dataclass(frozen=True)
class Condition:
    keyword: ClassVar[str]  # its `type` in the case file
    space: Space
    boundary: Boundary
    faces: Integers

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
        conditions.constrained[self.faces] = np.eye(self.space.dimension)
        conditions.velocity[self.faces] = self.value()


class Wall(Velocity):
    """u = 0."""

    keyword = "wall"


class Slip(Condition):
    """u . n = 0, and the tangential part of du/dn is zero."""

    keyword = "slip"

    def impose(self, conditions: FaceConditions) -> None:
        normals = self.space.face_geometry.normals[self.faces]
        conditions.constrained[self.faces] = normals[:, :, None] * normals[:, None]


class Outflow(Condition):
    """nu du/dn - p n = value."""

    keyword = "outflow"

    def impose(self, conditions: FaceConditions) -> None:
        conditions.open[self.faces] = True
        conditions.damped[self.faces] = self.boundary.backflow
        conditions.traction[self.faces] = self.value()


CONDITIONS = {kind.keyword: kind for kind in (Velocity, Wall, Slip, Outflow)}


def face_conditions(
    space: Space, boundaries: tuple[Boundary, ...], face_boundaries: Integers
) -> FaceConditions:
    """`face_boundaries` (face,) holds each face's index in `boundaries`, or -1."""
    count, dimension = space.mesh.face_count, space.dimension
    conditions = FaceConditions(
        constrained=np.zeros((count, dimension, dimension)),
        velocity=np.zeros((count, dimension, space.face_modes)),
        traction=np.zeros((count, dimension, space.face_modes)),
        open=np.zeros(count, bool),
        damped=np.zeros(count, bool),
    )
    for index, boundary in enumerate(boundaries):
        faces = np.flatnonzero(face_boundaries == index)
        CONDITIONS[boundary.type](space, boundary, faces).impose(conditions)
    return conditions
