"""The loops of open edges, with their shapes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import pieces, walk
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.vectors import cross, dot, norm, tangents, unit


@dataclass(frozen=True, eq=False)
class Rims:
    """Each runs as the triangles that close it must: against its open sides."""

    draft: Draft
    sides: Ragged

    @cached_property
    def loops(self) -> Ragged:
        return self.sides.renumber(self.draft.ends)

    @cached_property
    def corners(self) -> Floats:
        return self.draft.points[self.loops.values]

    @cached_property
    def lengths(self) -> Floats:
        return norm(self.corners[self.loops.following] - self.corners)

    @cached_property
    def perimeters(self) -> Floats:
        return self.loops.reduce(np.add, self.lengths)

    @cached_property
    def centres(self) -> Floats:
        """Of the wire. A coordinate that all corners share is kept exactly."""
        firsts = self.draft.points[self.loops.firsts]
        arms = self.corners - firsts[self.loops.rows]
        middles = (arms + arms[self.loops.following]) / 2
        moments = self.loops.reduce(np.add, self.lengths[:, None] * middles)
        return firsts + moments / self.perimeters[:, None]

    @cached_property
    def arms(self) -> Floats:
        return self.corners - self.centres[self.loops.rows]

    @cached_property
    def area_vectors(self) -> Floats:
        return self.loops.reduce(np.add, cross(self.arms, self.arms[self.loops.following])) / 2

    @cached_property
    def areas(self) -> Floats:
        return norm(self.area_vectors)

    @cached_property
    def normals(self) -> Floats:
        return np.where(self.areas[:, None] > 0, unit(self.area_vectors), [0, 0, 1])

    @cached_property
    def frames(self) -> Floats:
        """(rim, tangent, axis)."""
        return tangents(self.normals)

    @cached_property
    def warps(self) -> Floats:
        """The largest distance of a corner from the rim's plane."""
        return self.loops.reduce(np.maximum, abs(dot(self.arms, self.normals[self.loops.rows])))

    def vertices(self, rim: int) -> Integers:
        return self.loops.values[self.loops.offsets[rim] : self.loops.offsets[rim + 1]]

    def in_plane(self, rim: int, vertices: Integers) -> Floats:
        """(vertex, tangent): any points, in the frame of one rim."""
        return (self.draft.points[vertices] - self.centres[rim]) @ self.frames[rim].T


def find_rims(draft: Draft, patches: Integers) -> Rims:
    """As many open sides of a patch must start at each point as end there."""
    sides = draft.open_sides
    owners = patches[sides // 3] * len(draft.points)
    following = np.empty(len(sides), int)
    following[np.argsort(owners + draft.starts[sides])] = np.argsort(owners + draft.ends[sides])
    loops = _part_touching_loops(following, draft.starts[sides])
    firsts = np.unique(loops, return_index=True)[1]
    lasts = np.argsort(following)[firsts]
    following[lasts] = np.roll(firsts, -1)  # one walk then visits them all
    return Rims(draft, Ragged.from_sizes(np.bincount(loops), sides[walk(following, firsts[0])]))


def _part_touching_loops(following: Integers, vertices: Integers) -> Integers:
    """Change `following` so that no loop passes a point twice. Gives the loop of each entry."""
    while True:
        loops = pieces(len(following), np.arange(len(following)), following)
        keys = loops * (vertices.max() + 1) + vertices
        order = np.argsort(keys)
        twice = np.flatnonzero(np.diff(keys[order]) == 0)
        if not len(twice):
            return loops
        twice = twice[np.unique(loops[order[twice]], return_index=True)[1]]
        one, other = order[twice], order[twice + 1]
        following[one], following[other] = following[other], following[one]
