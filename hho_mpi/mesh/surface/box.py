"""The case's box, as a shell round the bodies."""

from dataclasses import replace
from itertools import product

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.welding import TEXT_ROUNDING
from hho_mpi.mesh.tolerances import JOIN

# Corner 4 i + 2 j + k is at the lower or upper end of each axis.
_SIDES = {
    "xmin": (0, 1, 3, 2),
    "xmax": (4, 6, 7, 5),
    "ymin": (0, 4, 5, 1),
    "ymax": (2, 3, 7, 6),
    "zmin": (0, 2, 6, 4),
    "zmax": (1, 5, 7, 3),
}


def box_shell(box: Floats) -> Draft:
    """`box` is (lower and upper, axis)."""
    points = box[np.indices((2, 2, 2)).reshape(3, -1).T, np.arange(3)]
    triangles = np.array(list(_SIDES.values()))[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    tags = [Tag(name, None, 2 * place + np.arange(2)) for place, name in enumerate(_SIDES)]
    return Draft(points, triangles, tuple(tags))


def sides_reached(points: Floats, box: Floats | None) -> Booleans:
    """(point, side): whether it is on or beyond xmin, ymin, zmin, xmax, ymax and zmax."""
    if box is None:
        return np.zeros((len(points), 6), bool)
    return np.hstack([points <= box[0], points >= box[1]])


def escapes(groups: Integers, reached: Booleans, count: int) -> Integers:
    """(group, axis): a way out of the box that suits all of a group's edges, or zero.

    `reached` (edge, side) holds the sides that each edge lies on or beyond. A cone from these edges
    to a point far out that way stays outside the box.
    """
    ways = np.zeros((count, 3), int)
    if not reached.any():
        return ways
    for way in sorted(product((-1, 0, 1), repeat=3), key=np.count_nonzero, reverse=True):
        crossed = np.append(np.less(way, 0), np.greater(way, 0))
        ways[np.bincount(groups, ~reached[:, crossed].any(axis=1), count) == 0] = way
    return ways


def snap_to_box(draft: Draft, box: Floats) -> Draft:
    """Put on a side the points that miss it by the file's rounding."""
    width = min(draft.width, float(np.ptp(box, axis=0).min()))
    reaches = np.minimum(TEXT_ROUNDING * (abs(box) + draft.width / 10), JOIN * width)
    points = draft.points
    for corner, reach in zip(box, reaches, strict=True):
        points = np.where(abs(points - corner) <= reach, corner, points)
    if not (moved := int((points != draft.points).any(axis=1).sum())):
        return draft
    return replace(draft, points=points).noting(
        f"moved {counted(moved, 'point')} onto the box's sides, "
        f"by at most {abs(points - draft.points).max():.2g}"
    )
