"""The unknowns: which fields there are, and where each lies in a state's arrays.

The pressure lives in the cells alone. The velocity and any scalars are hybrid: each of their
components has modes in the cells and on the faces. Condensation removes all of a cell's modes but
the mean pressure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.space.basis import mode_count
from hho_mpi.space.degrees import Degrees


@dataclass(frozen=True)
class Scalar:
    """A field that is solved together with the flow."""

    name: str
    size: float  # of its typical variation, which is to it what the speed is to the velocity
    diffusivity: float  # likewise for the viscosity


@dataclass(frozen=True)
class Layout:
    dimension: int
    degrees: Degrees
    scalars: tuple[Scalar, ...] = ()

    @property
    def components(self) -> int:
        """The hybrid ones: the velocity's, and then the scalars."""
        return self.dimension + len(self.scalars)

    @property
    def velocity(self) -> slice:
        return slice(self.dimension)

    @property
    def flow_fields(self) -> int:
        """The pressure and the velocity's components, which come before the scalars."""
        return 1 + self.dimension

    def scalar(self, name: str) -> slice:
        """Its one component."""
        index = self.dimension + [scalar.name for scalar in self.scalars].index(name)
        return slice(index, index + 1)

    @property
    def cell_modes(self) -> int:
        return mode_count(self.degrees.cell, self.dimension)

    @property
    def face_modes(self) -> int:
        return mode_count(self.degrees.face, self.dimension - 1)

    @property
    def cell_unknowns(self) -> int:
        return (1 + self.components) * self.cell_modes

    @property
    def condensed_unknowns(self) -> int:
        """Of a cell."""
        return self.cell_unknowns - 1

    @property
    def face_unknowns(self) -> int:
        return self.components * self.face_modes

    def sizes(self, speed: float) -> Floats:
        """(component,)."""
        return np.array([speed] * self.dimension + [scalar.size for scalar in self.scalars])

    def diffusivities(self, viscosity: float) -> Floats:
        """(component,)."""
        return np.array([viscosity] * self.dimension + [each.diffusivity for each in self.scalars])

    def zeros(self, cells: int, faces: int) -> State:
        return State(
            np.zeros((cells, 1 + self.components, self.cell_modes)),
            np.zeros((faces, self.components, self.face_modes)),
            self,
        )

    def padded(self, velocity: Floats) -> Floats:
        """From (..., the velocity's components, mode) to all components, with zero scalars."""
        if not self.scalars:
            return velocity
        return np.pad(velocity, [(0, 0)] * (velocity.ndim - 2) + [(0, len(self.scalars)), (0, 0)])


@dataclass(frozen=True)
class State:
    """The coefficients of the fields, or of a residual or an update. Its properties are views."""

    cells: Floats  # (cell, 1 + component, mode): the pressure, then the hybrid components
    faces: Floats  # (face, component, face mode)
    layout: Layout

    @property
    def pressure(self) -> Floats:
        return self.cells[:, 0]

    @property
    def hybrid(self) -> Floats:
        """(cell, component, mode)."""
        return self.cells[:, 1:]

    @property
    def velocity(self) -> Floats:
        return self.hybrid[:, self.layout.velocity]

    @property
    def face_velocity(self) -> Floats:
        return self.faces[:, self.layout.velocity]

    def cell_fields(self) -> dict[str, Floats]:
        """By their names in a checkpoint."""
        fields = {"pressure": self.pressure, "cell_velocity": self.velocity}
        return fields | self._scalars("cell", self.hybrid)

    def face_fields(self) -> dict[str, Floats]:
        """Likewise."""
        return {"face_velocity": self.face_velocity} | self._scalars("face", self.faces)

    def copy(self) -> State:
        return State(self.cells.copy(), self.faces.copy(), self.layout)

    def add(self, factor: float, other: State) -> None:
        """In place."""
        self.cells[:] += factor * other.cells
        self.faces[:] += factor * other.faces

    def times(self, other: State) -> State:
        """Entry by entry."""
        return State(self.cells * other.cells, self.faces * other.faces, self.layout)

    def _scalars(self, place: str, values: Floats) -> dict[str, Floats]:
        names = [scalar.name for scalar in self.layout.scalars]
        return {f"{place}_scalars/{name}": values[:, self.layout.scalar(name)] for name in names}
