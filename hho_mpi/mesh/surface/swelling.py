"""Growing shells a little, where rounding has left a film between two that should touch."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.surface.draft import Draft, sums
from hho_mpi.mesh.vectors import unit


def swollen(draft: Draft, film: float) -> Draft:
    """With all shells but the largest a little larger, so that they overlap what they touch."""
    shells = draft.patches
    steps = 4 * film * _point_normals(draft)
    steps[draft.triangles[shells == draft.volumes(shells).argmax()]] = 0
    return replace(draft, points=draft.points + steps).noting(
        f"grew the smaller shells by {4 * film:.2g}, to close the gaps that rounding left"
    )


def _point_normals(draft: Draft) -> Floats:
    """Each triangle counts by its angle at the point, so that slivers do not."""
    along = unit(draft.points[draft.ends] - draft.points[draft.starts]).reshape(-1, 3, 3)
    angles = np.arccos(np.clip(-(along * np.roll(along, 1, axis=1)).sum(axis=2), -1, 1))
    weighted = angles[..., None] * unit(draft.area_vectors)[:, None]
    return unit(sums(draft.starts, weighted.reshape(-1, 3)))
