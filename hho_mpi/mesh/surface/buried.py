"""The open ends of pipes that meet in a junction, which are no inlets or outlets."""

import manifold3d
import numpy as np

from hho_mpi.arrays import Booleans
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.ragged import best_of_each
from hho_mpi.mesh.surface.draft import Draft, sums
from hho_mpi.mesh.vectors import dot, norm, unit

BURIED = 1 / 4  # of a rim's length. Two pipes that end at one point bury half of each
INSET = 0.05  # of the way from the rim to the cap's centre, as pipes of one size cross at the rim


def with_buried_caps_as_wall(
    draft: Draft, union: manifold3d.Manifold, is_outer: Booleans, film: float
) -> Draft:
    """A cap of the outer triangles (triangle,) whose rim is buried in the `union` of their shells
    takes the tags of its pipe, so that whatever shows of it is wall."""
    caps, mates = draft.cap_numbers, np.hstack([draft.mates, draft.mates[::-1]])
    inner, outer = mates // 3
    sides, beyond = mates[:, (caps[inner] >= 0) & (caps[outer] < 0) & is_outer[inner]]
    if not len(sides):
        return draft
    numbers, rims = np.unique(caps[sides // 3], return_inverse=True)
    starts, ends = draft.points[draft.starts[sides]], draft.points[draft.ends[sides]]
    middles, lengths = (starts + ends) / 2, norm(ends - starts)
    perimeters = np.bincount(rims, lengths)
    centres = sums(rims, lengths[:, None] * middles) / perimeters[:, None]
    # The step clears the cap itself, even where its rim is rough.
    normals = unit(sums(caps + 1, draft.area_vectors)[numbers + 1])
    heights = abs(dot(starts - centres[rims], normals[rims]))
    steps = 8 * film + 2 * heights[best_of_each(rims, heights)]
    places = middles + INSET * (centres[rims] - middles) + (steps[:, None] * normals)[rims]
    is_covered = np.array(union.winding_number(places)) > 0
    is_buried = np.bincount(rims, lengths * is_covered) > BURIED * perimeters
    if not is_buried.any():
        return draft
    parents, neighbours = np.arange(len(draft)), beyond[best_of_each(rims, lengths)] // 3
    chosen = np.isin(caps, numbers[is_buried])
    parents[chosen] = neighbours[np.searchsorted(numbers, caps[chosen])]
    return draft.derived(draft.points, draft.triangles, parents).noting(
        f"closed {counted(int(is_buried.sum()), 'open end')} within another shell as wall, "
        f"the first near {coordinates(centres[is_buried][0])}"
    )
