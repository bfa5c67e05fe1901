"""The seams of a wall: the ridges at which one smooth piece of it ends, and another begins."""

from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import ridges
from hho_mpi.mesh.curved.sheets import least_in_groups
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import edges_of, entry_pairs
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm, unit

# Angles are in degrees. None is round, so that rounding does not decide on a regular mesh.
SHARP = 39.99  # an edge that is kept
STRAIGHT = 0.06  # a turn that may be none, in a file with few digits
LEAST_TURN = 1e-5  # and one that is none
SUDDEN = 21  # a straight stretch ends where the wall turns this many times as much as within it
JUMP = 2.6  # a ratio of two curvatures


class Facets:
    """The flat faces of a wall, and the pairs of them that meet at a ridge, in both orders."""

    def __init__(self, mesh: Mesh, faces: Integers) -> None:
        self.points, self.loops = mesh.points, mesh.face_vertices.take(faces)
        self.flat = loop_geometry(mesh.points, self.loops)
        self.normals = self.flat.normals * ridges.outward_signs(mesh, faces)[:, None]
        ours, theirs = ridges.meetings(self.loops, mesh.dimension)
        ours, theirs = ours[ours != theirs], theirs[ours != theirs]
        self._entries = ours, theirs
        self.first, self.second = self.loops.rows[ours], self.loops.rows[theirs]  # (pair,)
        self.turns = ridges.angles_between(self.normals[self.first], self.normals[self.second])
        edges = np.column_stack(edges_of(self.loops))
        self._ridges = edges[:, : mesh.dimension - 1]  # (entry, vertex)
        self._lines = _Lines(mesh.points, self.loops)

    @cached_property
    def _widths(self) -> Floats:
        """(2, pair): of the two faces, across their ridge."""
        entries, others = entry_pairs(self.loops, self.loops)
        starts, ends = self.points[self._ridges[entries, 0]], self.points[self._ridges[entries, -1]]
        arms, along = self.points[self.loops.values[others]] - starts, unit(ends - starts)
        widths = np.zeros(len(self._ridges))
        np.maximum.at(widths, entries, norm(arms - dot(arms, along)[:, None] * along))
        return widths[np.array(self._entries)]

    @property
    def inequalities(self) -> Floats:
        """(pair,): the larger width over the smaller."""
        return self._widths.max(axis=0) / self._widths.min(axis=0)

    def curvature_jumps(self) -> Booleans:
        """(pair,): whether the curvature across the ridge is unlike the largest at the other
        ridges of the narrower face."""
        curvatures = np.where(self.turns > SHARP, 0, self.turns) / self._widths.sum(axis=0)
        at_entries, elsewhere = np.zeros((2, len(self._ridges)))
        at_entries[self._entries[0]] = curvatures
        entries, others = entry_pairs(self.loops, self.loops)
        np.maximum.at(elsewhere, entries, at_entries[others] * (entries != others))
        beside = elsewhere[np.choose(self._widths.argmin(axis=0), self._entries)]
        return JUMP * np.minimum(curvatures, beside) < np.maximum(curvatures, beside)

    def straight_ends(self) -> Booleans:
        """(pair,): the ridges at which straight lines or a plane end."""
        return self._lines.ends[self._ridges[self._entries[0]]].all(axis=1) | self._ends_plane()

    def lone_kinks(self, linked: Booleans) -> Booleans:
        """(pair,): the only turn of a piece of `linked` (pair,) faces. It is no sign of a curve,
        since a circle passes through any three points."""
        is_level = linked & (self.turns < STRAIGHT)
        planes = pieces(len(self.loops), self.first[is_level], self.second[is_level])
        ours, theirs = planes[self.first], planes[self.second]
        turning = linked & (ours != theirs)
        counts = np.bincount(
            np.unique([ours[turning], theirs[turning]], axis=1)[0], None, len(planes)
        )
        is_plane = np.ones(len(planes), bool)
        is_plane[ours[linked & (ours == theirs) & (self.turns > STRAIGHT / SUDDEN)]] = False
        is_lone = is_plane & (counts == 1)
        return turning & is_lone[ours] & is_lone[theirs]

    def _ends_plane(self) -> Booleans:
        """A plane surrounds a vertex, which a strip of a cylinder does not."""
        is_inner = np.zeros(len(self._ridges), bool)
        is_inner[self._entries[0]] = True
        at_vertices = np.where(self._lines.inflections, np.inf, 0)
        at_vertices[self._ridges[~is_inner]] = np.inf
        np.maximum.at(at_vertices, self._ridges[self._entries[0]], self.turns[:, None])
        within = self.loops.reduce(np.minimum, at_vertices[self.loops.values])
        for _ in range(2):  # to the faces in the plane's corners, which have no such vertex
            np.minimum.at(within, self.first, np.maximum(within[self.second], self.turns))
        widths = self.flat.areas / self.flat.diameters ** (self.points.shape[1] - 2)
        noise = np.degrees(round_off(self.flat.centres) / widths)
        least, noise = (
            np.minimum(within[self.first], within[self.second]),
            np.maximum(noise[self.first], noise[self.second]),
        )
        return _is_sudden(least, self.turns, noise)


class _Lines:
    """The vertices at which two or more edges in a straight line end, while the wall goes on.

    Two edges that the wall leaves to opposite sides are no such line, but an inflection.
    """

    def __init__(self, points: Floats, loops: Ragged) -> None:
        edges = np.column_stack(edges_of(loops))
        starts, ends = np.unique(np.vstack([edges, edges[:, ::-1]]), axis=0).T
        backwards = np.lexsort((starts, ends))  # (edge,): the same one, the other way
        spans = points[ends] - points[starts]
        along = unit(spans)
        leaving = Ragged.from_rows(starts, np.arange(len(starts)), len(points)).take(ends)
        angles = ridges.angles_between(along[leaving.rows], along[leaving.values])
        best = least_in_groups(leaving.rows, angles)
        following, ahead = leaving.values[best], angles[best]  # the straightest way on
        preceding = backwards[following[backwards]]
        behind = np.where(_hanging(points, loops)[starts], np.inf, ahead[backwards])
        noise = np.degrees(round_off(points[ends]) / norm(spans))
        is_last = _is_sudden(behind, ahead, noise) & (ahead < SHARP)
        swerves = along[following] - along
        first = backwards[preceding]
        is_inflection = is_last & (dot(swerves, swerves[first]) < -dot(swerves, swerves) / 4)
        is_inflection &= ahead[first] < SHARP
        self.ends, self.inflections = np.zeros((2, len(points)), bool)
        self.ends[ends[is_last & ~is_inflection]] = True
        self.inflections[starts[is_inflection]] = True


def _is_sudden(before: Floats, turns: Floats, noise: Floats) -> Booleans:
    return (before < STRAIGHT) & (turns > SUDDEN * before + LEAST_TURN + noise)


def _hanging(points: Floats, loops: Ragged) -> Booleans:
    """(vertex,): those that were put into the edge of a face, and so say nothing of the wall."""
    starts, ends = edges_of(loops)
    along = unit(points[ends] - points[starts])
    is_straight = ridges.angles_between(along, along[loops.following]) < STRAIGHT
    return np.bincount(ends[is_straight], minlength=len(points)) > 0
