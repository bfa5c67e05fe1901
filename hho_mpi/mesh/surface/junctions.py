"""Edges of more than two triangles, where shells touch or a wall divides one."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.ragged import Ragged, best_of_each
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.surface.draft import Draft, sums
from hho_mpi.mesh.surface.sheets import FLAT, refuse_sheet
from hho_mpi.mesh.vectors import dot, norm, tangents, unit

TILT = 1e-4  # at most, in radians: parts patches that lie on one another, alike at all their edges


@dataclass(frozen=True)
class _Rooms:
    """Patch p has the faces 2 p, where its normal points, and 2 p + 1. Faces that look at one
    another round an edge bound the same room. A cluster's largest room is its outside."""

    of_patches: Integers  # (patch, face)
    volumes: Floats  # (room,): positive for an outside
    clusters: Integers  # (room,)
    is_outside: Booleans  # (room,)
    joins: Integers  # (2, edge): the sides that follow one another round an outside


def _rooms(draft: Draft, patches: Integers) -> _Rooms:
    fans, are_rising = _fans(draft, patches)
    sides, following, count = fans.values, fans.following, patches.max() + 1
    ahead = 2 * patches[sides // 3] + ~are_rising
    behind = (ahead ^ 1)[following]
    rooms = pieces(2 * count, ahead, behind)
    volumes = np.bincount(rooms, np.outer(draft.volumes(patches), [1, -1]).ravel())
    clusters = np.empty(len(volumes), int)
    clusters[rooms] = pieces(count, ahead // 2, behind // 2).repeat(2)
    is_outside = np.zeros(len(volumes), bool)
    is_outside[best_of_each(clusters, volumes)] = True
    joins = np.stack([sides, sides[following]])[:, is_outside[rooms[ahead]]]
    return _Rooms(rooms.reshape(-1, 2), volumes, clusters, is_outside, joins)


def obstacle_feet(draft: Draft, patches: Integers) -> Booleans:
    """(triangle,): the parts of the outer wall that an obstacle covers. No edge may be open.

    An obstacle is a room that reaches into the largest one and meets no other: it has more area
    there than on the outside, behind a wall that is not flat, as a partition would be.
    """
    if draft.edges.sizes.max() <= 2:
        return np.zeros(len(draft), bool)
    rooms = _rooms(draft, patches)
    fluid, count = rooms.volumes.argmin(), len(rooms.volumes)
    areas = np.bincount(patches, draft.areas)
    is_bent = norm(sums(patches, draft.area_vectors)) < FLAT * areas
    has_cap = np.bincount(patches, draft.cap_numbers >= 0) > 0
    own, beyond = rooms.of_patches, rooms.of_patches[:, ::-1]

    def area_of_rooms(chosen: Booleans) -> Floats:
        return np.bincount(own.ravel(), (areas[:, None] * chosen).ravel(), count)

    is_wet, is_dry = beyond == fluid, rooms.is_outside[beyond]
    is_obstacle = area_of_rooms(is_wet & is_bent[:, None]) > area_of_rooms(is_dry)
    is_obstacle &= area_of_rooms(~(is_wet | is_dry) | has_cap[:, None]) == 0
    is_obstacle &= ~rooms.is_outside & (rooms.clusters == rooms.clusters[fluid])
    return (is_obstacle[own] & is_dry).any(axis=1)[patches]


def outer_shells(draft: Draft, patches: Integers) -> Draft:
    """Keep the outside of each cluster of patches, on points of its own. No edge may be open."""
    rooms = _rooms(draft, patches)
    in_front, at_back = rooms.is_outside[rooms.of_patches[patches]].T
    kept = in_front | at_back
    refuse_sheet(draft.centres((in_front & at_back) | ((draft.cap_numbers >= 0) & ~kept))[:1])
    parted = _on_own_points(draft, np.hstack([draft.mates, rooms.joins]))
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
