"""The lattice that underlies every box mesh."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Box
from hho_mpi.mesh.mesh import Tag


def graded_lines(count: int, grading: float) -> Floats:
    """From 0 to 1, in widths that grow geometrically from both ends, `grading` times in all."""
    steps = np.minimum(np.arange(count), np.arange(count)[::-1])
    edges = np.append(0, np.cumsum(grading ** (steps / max(1, steps.max()))))
    return edges / edges[-1]


def place(box: Box, fractions: Floats) -> Floats:
    """Map points (point, axis) of the unit box, so that the walls are met exactly."""
    lower, upper = np.array(box.lower, float), np.array(box.upper, float)
    return np.where(fractions == 1, upper, lower + fractions * (upper - lower))


def wall_tags(walls: Integers, dimension: int) -> tuple[Tag, ...]:
    """From the wall of each face: 2 * axis for the lower, one more for the upper, -1 inside."""
    names = [axis + end for axis in "xyz"[:dimension] for end in ("min", "max")]
    return tuple(Tag(name, None, np.flatnonzero(walls == wall)) for wall, name in enumerate(names))
