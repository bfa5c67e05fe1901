"""A plane through the flow, with the directions that run across and up its picture."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.vectors import cross, dot, unit

SLIGHT = 0.035  # a smaller component of a direction, of about two degrees, may be noise
# By the axis that is normal to a plane, those across and up.
USUAL_AXES = ([2, 1], [0, 2], [0, 1])


@dataclass(frozen=True)
class Plane:
    origin: Floats  # (axis,): in 3D a point near the flow, so that lengths keep their digits
    directions: Floats  # (across and up, axis): orthonormal

    @classmethod
    def facing(cls, point: Floats, axis: int) -> "Plane":
        return cls(point, np.eye(3)[USUAL_AXES[axis]])

    @property
    def normal(self) -> Floats:
        """Towards the eye. Only in 3D."""
        return cross(*self.directions)

    def flat(self, points: Floats) -> Floats:
        """(..., across and up), of points (..., axis)."""
        return (points - self.origin) @ self.directions.T

    def solid(self, points: Floats) -> Floats:
        """The inverse of `flat`."""
        return self.origin + points @ self.directions

    def moved(self, shift: Floats) -> "Plane":
        """The same plane, measured from its point (across and up)."""
        return Plane(self.solid(shift), self.directions)

    def heights(self, points: Floats) -> Floats:
        return dot(points - self.origin, self.normal)

    def describe(self, length: float) -> str:
        """Where it is, to a small share of this length."""
        if len(self.origin) == 2:
            return ""
        if (axis := axis_of(self.normal)) is not None:
            return f"{'xyz'[axis]} = {written_number(self.origin[axis], length)}"
        return f"through {written(self.origin, length)}"


def axis_of(direction: Floats) -> int | None:
    return int(abs(direction).argmax()) if np.count_nonzero(direction) == 1 else None


def snapped(direction: Floats, misfits: Floats | None = None) -> Floats:
    """Of unit length and without slight components, unless that doubles a misfit d . M d."""
    direction = unit(unit(direction).round(6))
    plain = unit(np.where(abs(direction) < SLIGHT, 0, direction))
    if misfits is None:
        return plain
    allowed = 2 * direction @ misfits @ direction + 1e-6 * np.trace(misfits)
    return plain if plain @ misfits @ plain <= allowed else direction


def perpendicular(direction: Floats, normal: Floats) -> Floats:
    """The unit vector nearest to `direction` within the plane of `normal`."""
    within = unit(direction - dot(direction, normal) * normal)
    return unit(np.where(abs(within) < 1e-9, 0, within))


def rounded(point: Floats, length: float) -> Floats:
    """To a round number within some 2% of this length. Round-off decides no tie."""
    return (point + 1e-4 * length).round(-int(np.floor(np.log10(length / 19))))


def written(point: Floats, length: float) -> str:
    return "(" + ", ".join(written_number(each, length) for each in point) + ")"


def written_number(value: float, length: float) -> str:
    """To a thousandth of this length or better, however great the value is."""
    shown = round(float(value), 3 - int(np.floor(np.log10(length)))) + 0.0  # no negative zero
    return f"{shown:.15g}".replace("-", "−")
