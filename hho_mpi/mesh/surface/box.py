"""The case's box, as a shell round the bodies."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats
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


def are_within(points: Floats, box: Floats) -> Booleans:
    return ((box[0] < points) & (points < box[1])).all(axis=1)


def snap_to_box(draft: Draft, box: Floats) -> Draft:
    """Put on a side the points that miss it by the file's rounding."""
    width = min(draft.width, float(np.ptp(box, axis=0).min()))
    reaches = np.minimum(TEXT_ROUNDING * (abs(box) + draft.width / 10), JOIN * width)
    points = draft.points
    for corner, reach in zip(box, reaches, strict=True):
        points = np.where(abs(points - corner) <= reach, corner, points)
    if not (moved := int((points != draft.points).any(axis=1).sum())):
        return draft
    return Draft(points, draft.triangles, draft.tags, draft.notes).noting(
        f"moved {counted(moved, 'point')} onto the box's sides, "
        f"by at most {abs(points - draft.points).max():.2g}"
    )
