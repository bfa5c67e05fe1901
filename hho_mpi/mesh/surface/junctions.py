"""Edges of more than two triangles, where shells touch or a wall divides one."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.sheets import refuse_sheet
from hho_mpi.mesh.vectors import dot, tangents, unit

TILT = 1e-4  # at most, in radians: parts patches that lie on one another, alike at all their edges


def outer_shells(draft: Draft, patches: Integers, is_cap: Booleans) -> Draft:
    """Keep the outside of each cluster of patches, on points of its own. No edge may be open.

    Patch p has the faces 2 p, where its normal points, and 2 p + 1. Faces that look at one another
    round an edge bound the same room, and the room with the largest volume is the outside.
    """
    fans, are_rising = _fans(draft, patches)
    sides, following = fans.values, fans.following
    ahead = 2 * patches[sides // 3] + ~are_rising
    behind = (ahead ^ 1)[following]
    count = patches.max() + 1
    rooms = pieces(2 * count, ahead, behind)
    volumes = np.bincount(rooms, np.outer(draft.volumes(patches), [1, -1]).ravel())
    clusters = np.empty(len(volumes), int)
    clusters[rooms] = pieces(count, ahead // 2, behind // 2).repeat(2)
    order = np.lexsort((-volumes, -abs(volumes), clusters))
    is_outer = np.isin(rooms, order[np.diff(clusters[order], prepend=-1) > 0])
    in_front, at_back = is_outer.reshape(-1, 2)[patches].T
    kept = in_front | at_back
    refuse_sheet(draft.centres((in_front & at_back) | (is_cap & ~kept))[:1])
    joins = np.stack([sides, sides[following]])[:, is_outer[ahead]]
    parted = _on_own_points(draft, np.hstack([draft.mates, joins]))
    parted = parted.flip(at_back).keep(kept)
    if kept.all():
        return parted
    return parted.noting(
        f"removed {counted(int((~kept).sum()), 'triangle')} that divided the inside, "
        f"the first near {coordinates(draft.centres(~kept)[0])}"
    )


def _fans(draft: Draft, patches: Integers) -> tuple[Ragged, Booleans]:
    """The sides of each crowded edge in order round it, and whether each normal points onwards.

    A patch that is closed by itself is a shell, which may cross others, so it has fans of its own.
    """
    crowded = draft.edges.take(np.flatnonzero(draft.edges.sizes > 2))
    sides, count = crowded.values, patches.max() + 1
    starts, ends, owners = draft.starts[sides], draft.ends[sides], patches[sides // 3]
    senses = np.sign(ends - starts)
    meetings = np.unique(crowded.rows * count + owners, return_inverse=True)[1]
    is_open = np.bincount(owners, abs(np.bincount(meetings, senses))[meetings]) > 0
    keys = crowded.rows * (count + 1) + np.where(is_open[owners], count, owners)
    frames = tangents(unit(senses[:, None] * (draft.points[ends] - draft.points[starts])))
    arms = draft.points[draft.apexes(sides)] - draft.points[starts]
    angles = np.arctan2(dot(arms, frames[:, 1]), dot(arms, frames[:, 0]))
    angles += TILT * senses * ((owners + 1) * np.sqrt(2) % 1)
    order = np.lexsort((angles % (2 * np.pi), keys))
    sizes = np.unique(keys, return_counts=True)[1]
    return Ragged.from_sizes(sizes, sides[order]), senses[order] > 0


def _on_own_points(draft: Draft, mates: Integers) -> Draft:
    """Two corners share a point only if a chain of these mates (2, edge) leads between them."""
    one, other = mates
    after_one, after_other = mates - mates % 3 + (mates + 1) % 3
    is_alike = draft.starts[one] == draft.starts[other]
    partners = np.where(is_alike, [other, after_other], [after_other, other])
    numbers = pieces(3 * len(draft), np.append(one, after_one), partners.ravel())
    points = np.empty((numbers.max() + 1, 3))
    points[numbers] = draft.points[draft.starts]
    return Draft(points, numbers.reshape(-1, 3), draft.tags, draft.notes)
