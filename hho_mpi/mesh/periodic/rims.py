"""The rims of periodic sides in 3D. On a curved wall they may be two polygons in one curve."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.curved.ridges import ridge_numbers
from hho_mpi.mesh.curved.sheets import least_in_groups
from hho_mpi.mesh.loops import edge_keys, edges_of, look_up
from hho_mpi.mesh.periodic.sides import Side, common_vertices
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.insertion import insert_vertices
from hho_mpi.mesh.repair.planar import split_chosen
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import dot, norm, segment_distances, unit

CORNER = np.radians(65)  # a rim that turns by more does not stand for a curve there


@dataclass(frozen=True)
class Rim:
    points: Floats  # of the mesh
    edges: Integers  # (edge, end)
    turns: Floats  # (edge, end): the angle with the next edge there

    @classmethod
    def of(cls, side: Side) -> "Rim":
        points, numbers = side.mesh.points, ridge_numbers(side.loops, 3)
        edges = np.column_stack(edges_of(side.loops))[np.bincount(numbers)[numbers] == 1]
        along = unit(points[edges[:, 1]] - points[edges[:, 0]])
        beside = np.column_stack([look_up(edges[:, 1 - end], edges[:, end]) for end in (0, 1)])
        return cls(points, edges, np.arccos(dot(along[:, None], along[beside]).clip(-1, 1)))

    @property
    def corners(self) -> Floats:
        return self.points[self.edges[self.turns[:, 0] > CORNER, 0]]

    def edges_at(self, places: Floats) -> tuple[Integers, Floats]:
        """The edge that each place is on, or -1, and how far it is off it, over its length.

        An arc stands off its chord by an eighth of the chord times the turn. Twice that is allowed.
        """
        ends = self.points[self.edges]
        lengths = norm(ends[:, 1] - ends[:, 0])
        reach = lengths * (JOIN + (self.turns * (self.turns <= CORNER)).max(axis=1) / 4)
        tree = BoxTree(ends.min(axis=1) - reach[:, None], ends.max(axis=1) + reach[:, None])
        rows, edges = tree.pairs(places, places)
        distances = segment_distances(*(ends[edges] - places[rows, None]).swapaxes(0, 1))
        best = least_in_groups(rows, distances)
        best = best[distances[best] <= reach[edges[best]]]
        found, shares = np.full(len(places), -1), np.zeros(len(places))
        found[rows[best]], shares[rows[best]] = edges[best], distances[best] / lengths[edges[best]]
        return found, shares


def rims_agree(first: Rim, second: Rim, period: Floats) -> bool:
    """Whether each has its vertices on the other, once it is translated."""
    return all(
        (rim.edges_at(other.points[other.edges[:, 0]] + shift)[0] >= 0).all()
        for rim, other, shift in ((first, second, -period), (second, first, period))
    )


def with_one_rim(draft: Draft, first: Side, second: Side, period: Floats) -> Draft:
    """Give each rim the vertices of the other, if they are different polygons."""
    points, pairs = draft.mesh.points, common_vertices(first, second, period)
    rims, places, edges, is_off = (Rim.of(first), Rim.of(second)), [], [], False
    for own, shift in enumerate((period, -period)):
        lone, other = np.setdiff1d(rims[own].edges[:, 0], pairs[:, own]), rims[1 - own]
        found, shares = other.edges_at(points[lone] + shift)
        places.append(points[lone] + shift)
        edges.append(other.edges[found])
        is_off |= (shares > JOIN).any()
    if not is_off or not rims_agree(*rims, period):
        return draft
    more, cut = np.vstack([points, *places]), np.vstack(edges)
    loops, sides = draft.mesh.face_vertices, draft.parents[np.append(first.faces, second.faces)]
    is_bent = loops.reduce(np.logical_or, np.isin(edge_keys(*edges_of(loops)), edge_keys(*cut.T)))
    draft = split_chosen(draft, is_bent & (loops.sizes > 3) & ~draft.faces_from(sides))
    insertions = np.column_stack([cut, np.arange(len(points), len(more))])
    draft = insert_vertices(draft.changed(points=more), insertions)
    return _fanned(draft, len(points), draft.faces_from(sides))


def _fanned(draft: Draft, first_new: int, is_kept: Booleans) -> Draft:
    """A triangle with new vertices along an edge is warped, so it becomes a fan from its apex."""
    every = draft.mesh.face_vertices
    faces = np.flatnonzero(every.reduce(np.logical_or, every.values >= first_new) & ~is_kept)
    loops = every.take(faces)
    starts, ends = edges_of(loops)
    is_old = np.maximum(starts, ends) < first_new  # of edges
    apexes = loops.reduce(np.maximum, np.where(is_old & is_old[loops.following], ends, -1))
    triangles = np.column_stack([apexes[loops.rows], starts, ends])
    chosen = ~is_old & (triangles[:, 0] >= 0)
    return draft.subdivided(Ragged.from_table(triangles[chosen]), faces[loops.rows[chosen]])
